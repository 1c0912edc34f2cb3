package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/runnerlib"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/coverlsh/coverlsh/beam/internal/fakegcs"
	"github.com/coverlsh/coverlsh/beam/internal/naive"
	"github.com/coverlsh/coverlsh/beam/internal/prismtest"
)

// A deafServer passes a job on to Prism, and then fails every request about it.
type deafServer struct {
	jobpb.UnimplementedJobServiceServer
	prism jobpb.JobServiceClient
	// failAt is closed when the request for the job's state is to fail.
	failAt <-chan struct{}
	// ended is closed when the job has ended on Prism.
	ended chan struct{}
}

func (s *deafServer) Prepare(ctx context.Context, r *jobpb.PrepareJobRequest) (*jobpb.PrepareJobResponse, error) {
	return s.prism.Prepare(ctx, r)
}

func (s *deafServer) Run(ctx context.Context, r *jobpb.RunJobRequest) (*jobpb.RunJobResponse, error) {
	response, err := s.prism.Run(ctx, r)
	go func() {
		_ = runnerlib.WaitForCompletion(context.WithoutCancel(ctx), s.prism, response.GetJobId())
		close(s.ended)
	}()
	return response, err
}

func (s *deafServer) GetMessageStream(*jobpb.JobMessagesRequest, jobpb.JobService_GetMessageStreamServer) error {
	select {
	case <-s.failAt:
	case <-s.ended:
	}
	return errors.New("the connection was reset")
}

// startDeafServer returns the address of a deafServer, and its channel ended.
func startDeafServer(t *testing.T, failAt <-chan struct{}) (address string, ended <-chan struct{}) {
	connection := must(grpc.NewClient("passthrough:///"+prismtest.JobServer(t), grpc.WithTransportCredentials(insecure.NewCredentials())))
	deaf := &deafServer{prism: jobpb.NewJobServiceClient(connection), failAt: failAt, ended: make(chan struct{})}
	server := grpc.NewServer()
	jobpb.RegisterJobServiceServer(server, deaf)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() {
		server.Stop()
		_ = connection.Close()
	})
	return listener.Addr().String(), deaf.ended
}

// cloudJob reads and writes gs://, and its workers live apart from the command.
const cloudJob = "pairs -runner universal -bits 64 -r 3 -tasks 8 -o gs://bucket/out/p gs://bucket/codes -environment_type PROCESS"

// prepareCloudJob makes the input of cloudJob. It returns the flags that the job still lacks, and its pairs.
func prepareCloudJob(t *testing.T, server *fakegcs.Server, endpoint string) (flags, pairs []string) {
	text, pairs := manyCodes()
	server.Put("codes", text)
	return []string{"-endpoint", endpoint, "-environment_config", prismtest.ProcessConfig(t), "-worker_binary", must(os.Executable())}, pairs
}

func TestAFailedPollLeavesTheJobItsDrafts(t *testing.T) {
	server := fakegcs.Start(t)
	// The poll fails when all drafts are written, and none is renamed until the command has ended.
	renaming := make(chan struct{})
	announceRenaming := sync.OnceFunc(func() { close(renaming) })
	commandRuns, endCommand := context.WithCancel(t.Context())
	defer endCommand()
	server.SetHook(func(operation fakegcs.Operation, _ string) int {
		if operation == fakegcs.Copy {
			announceRenaming()
			<-commandRuns.Done()
		}
		return 0
	})
	endpoint, ended := startDeafServer(t, renaming)
	flags, want := prepareCloudJob(t, server, endpoint)
	expect(t, 1, "it may still run, and its output is whole once gs://bucket/out/p-00000.tsv exists", t.TempDir(), cloudJob, flags...)
	naive.Same(t, rowsUnder(server, "out/.p-"), want)
	endCommand()
	<-ended
	naive.Same(t, rowsUnder(server, "out/p-"), want)
	naive.Same(t, server.Names("out/."), nil)
}

func TestAFailedPollOfAFinishedJobIsAWarning(t *testing.T) {
	server := fakegcs.Start(t)
	endpoint, _ := startDeafServer(t, nil)
	flags, want := prepareCloudJob(t, server, endpoint)
	expect(t, 0, "warning: the job has finished and its output is whole", t.TempDir(), cloudJob, flags...)
	naive.Same(t, rowsUnder(server, "out/"), want)
}

func TestAFailedJobLeavesNoDrafts(t *testing.T) {
	server := fakegcs.Start(t)
	server.SetHook(func(operation fakegcs.Operation, _ string) int {
		if operation == fakegcs.Copy {
			return http.StatusForbidden
		}
		return 0
	})
	flags, _ := prepareCloudJob(t, server, prismtest.JobServer(t))
	expect(t, 1, "coverlsh-beam: rename gs://bucket/out/.p-", t.TempDir(), cloudJob, flags...)
	naive.Same(t, server.Names("out/"), nil)
}

// These are worded as in dataflowlib, whose service the tests do not have.
func TestOnlyAFailureOnDataflowRemovesDrafts(t *testing.T) {
	for message, draftsLeft := range map[string]int{
		"Job 2026-01-02_03_04_05-678 failed":                                      0,
		"failed to get metrics\n\tcaused by:\nJob 2026-01-02_03_04_05-678 failed": 0,
		"failed to get job\n\tcaused by:\ngoogleapi: Error 503: Unavailable":      1,
	} {
		out := must(newOutput(t.Context(), filepath.Join(t.TempDir(), "p")))
		attempt(t, out, 0, "zero\n")
		err := afterError(t.Context(), new(strings.Builder), runner{name: "dataflow", environment: "docker"}, out, errors.New(message))
		if left := len(must(out.drafts(t.Context()))); err == nil || left != draftsLeft {
			t.Errorf("after %q, the error is %v and %d drafts are left", message, err, left)
		}
	}
}

func TestOnPythonRunner(t *testing.T) {
	runnerFlags := "-runner universal -environment_type LOOPBACK -endpoint " + prismtest.PythonJobServer(t)
	server := fakegcs.Start(t)
	text, want := manyCodes()
	server.Put("codes", text)
	server.Put("empty", nil)
	server.Put("bad", []byte("00ff00ff00ff00ff\nnone\n"))
	job := "pairs -bits 64 -r 3 " + runnerFlags

	t.Run("pairs", func(t *testing.T) {
		expect(t, 0, fmt.Sprintf(", pairs %d\n", len(want)), t.TempDir(), job+" -max-memory 30K -o gs://bucket/pairs/p gs://bucket/codes")
		naive.Same(t, rowsUnder(server, "pairs/"), want)
	})
	t.Run("no codes", func(t *testing.T) {
		expect(t, 0, "", t.TempDir(), job+" -o gs://bucket/none/p gs://bucket/empty")
		naive.Same(t, server.Names("none/"), []string{"none/p-00000.tsv"})
	})
	t.Run("bad row", func(t *testing.T) {
		expect(t, 1, "coverlsh-beam: gs://bucket/bad:2: ", t.TempDir(), job+" -o gs://bucket/failed/p gs://bucket/bad")
		naive.Same(t, server.Names("failed/"), nil)
	})
	t.Run("ids", func(t *testing.T) { checkIDsStayDifferent(t, runnerFlags) })
}
