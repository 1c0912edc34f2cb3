package prismtest

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/container/tools"
	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/artifact"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"

	"github.com/coverlsh/coverlsh/beam/internal/netns"
)

// pythonVar names a Python interpreter that has the package apache_beam.
const pythonVar = "COVERLSH_TEST_BEAM_PYTHON"

// JobServer starts Prism in a process of its own for the rest of the test, and returns its address.
func JobServer(t testing.TB) string {
	t.Helper()
	require(t)
	return start(t, "prism")
}

// PythonJobServer is JobServer for the runner of Beam's Python SDK, which shares no code with Prism.
// It skips the test unless the environment names an interpreter.
func PythonJobServer(t testing.TB) string {
	t.Helper()
	require(t)
	python := os.Getenv(pythonVar)
	if python == "" {
		t.Skipf("set %s to a Python that has apache_beam", pythonVar)
	}
	folder := t.TempDir()
	portFile := filepath.Join(folder, "port")
	server := exec.Command(python, "-m", "apache_beam.runners.portability.local_job_service_main",
		"--port_file", portFile, "--staging_dir", folder)
	// The C++ form of protobuf 4.25.3, which conda-forge installs with Beam, crashes on some short fields.
	server.Env = append(os.Environ(), "PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION=python")
	var printed strings.Builder
	server.Stdout = &printed
	server.Stderr = &printed
	server.SysProcAttr = netns.Child()
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		_ = server.Wait()
		close(ended)
	}()
	t.Cleanup(func() {
		_ = server.Process.Kill()
		<-ended
		if t.Failed() {
			t.Logf("the job server of Python ended with %v, and printed:\n%s", server.ProcessState, printed.String())
		}
	})
	for {
		if port, err := os.ReadFile(portFile); err == nil {
			return "localhost:" + string(port)
		}
		select {
		case <-ended:
			t.Fatal("the job server of Python did not start")
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// Python runs the runner of Beam's Python SDK in one process, and a worker in another.
func Python(t testing.TB, p *beam.Pipeline) (beam.PipelineResult, error) {
	t.Helper()
	endpoint := PythonJobServer(t)
	model, err := marshal(t, p)
	if err != nil {
		return nil, err
	}
	return submit(t, model, endpoint)
}

// ProcessConfig returns an -environment_config for -environment_type PROCESS. With it, a worker starts
// as on a cluster: it is the job's -worker_binary, fetched from the job server and run with Beam's flags.
func ProcessConfig(t testing.TB) string {
	t.Helper()
	binary, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	config, err := json.Marshal(struct {
		Command string            `json:"command"`
		Env     map[string]string `json:"env"`
	}{Command: binary, Env: map[string]string{roleVar: "boot"}})
	if err != nil {
		t.Fatal(err)
	}
	return string(config)
}

// boot does the work of the program of that name in Beam's containers, but leaves nothing in /tmp.
// It returns when the worker or the job server has ended.
func boot() error {
	flags := flag.NewFlagSet("boot", flag.ContinueOnError)
	quotedID := flags.String("id", "", "")
	provision := flags.String("provision_endpoint", "", "")
	if err := flags.Parse(os.Args[1:]); err != nil {
		return err
	}
	// Prism puts quotes round the id, though no shell is there to take them off.
	id := strings.Trim(*quotedID, "'")
	ctx := grpcx.WriteWorkerID(context.Background(), id)
	info, err := tools.ProvisionInfo(ctx, *provision)
	if err != nil {
		return err
	}
	folder, err := os.MkdirTemp("", "staged")
	if err != nil {
		return err
	}
	staged, err := artifact.Materialize(ctx, info.GetArtifactEndpoint().GetUrl(), info.GetDependencies(), info.GetRetrievalToken(), folder)
	if err != nil {
		return err
	}
	name, _ := artifact.MustExtractFilePayload(staged[0])
	binary := filepath.Join(folder, name)
	if err := os.Chmod(binary, 0o700); err != nil {
		return err
	}
	worker := exec.Command(binary, "--worker=true", "--id="+id, "--semi_persist_dir="+folder,
		"--logging_endpoint="+info.GetLoggingEndpoint().GetUrl(), "--control_endpoint="+info.GetControlEndpoint().GetUrl())
	worker.Env = append(os.Environ(), roleVar+"=command")
	worker.SysProcAttr = netns.Child()
	return runWhileParentLives(worker)
}

// runWhileParentLives returns early if this process loses its parent, since a worker never ends by itself.
func runWhileParentLives(worker *exec.Cmd) error {
	parent := os.Getppid()
	ended := make(chan error, 1)
	go func() { ended <- worker.Run() }()
	for os.Getppid() == parent {
		select {
		case err := <-ended:
			return err
		case <-time.After(50 * time.Millisecond):
		}
	}
	return errors.New("the job server has ended")
}
