package prismtest

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/graphx"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/extworker"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/runnerlib"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
)

// A Runner runs a pipeline to its end.
type Runner func(testing.TB, *beam.Pipeline) (beam.PipelineResult, error)

// Embedded runs Prism and the workers in this process.
func Embedded(t testing.TB, p *beam.Pipeline) (beam.PipelineResult, error) {
	t.Helper()
	require(t)
	silence()
	return prism.Execute(t.Context(), p)
}

// Separate runs Prism in one process, and workers in two more. Those have not built the pipeline,
// so they know only what is registered. Prism has one worker for each environment, so the DoFns
// take turns in two, and what one worker encodes the other decodes.
func Separate(t testing.TB, p *beam.Pipeline) (beam.PipelineResult, error) {
	t.Helper()
	require(t)
	model, err := marshal(t, p)
	if err != nil {
		return nil, err
	}
	second, err := startWorker(t)
	if err != nil {
		return nil, err
	}
	second.Dependencies, model.Components.Environments["second"] = nil, second
	doFns := 0
	for _, id := range slices.Sorted(maps.Keys(model.Components.Transforms)) {
		if transform := model.Components.Transforms[id]; transform.GetSpec().GetUrn() == graphx.URNParDo {
			if doFns++; doFns%2 == 0 {
				transform.EnvironmentId = "second"
			}
		}
	}
	return submit(t, model, JobServer(t))
}

// marshal returns the portable form of a pipeline, whose DoFns all run in one new worker.
func marshal(t testing.TB, p *beam.Pipeline) (*pipepb.Pipeline, error) {
	t.Helper()
	silence()
	edges, _, err := p.Build()
	if err != nil {
		return nil, err
	}
	worker, err := startWorker(t)
	if err != nil {
		return nil, err
	}
	return graphx.Marshal(edges, &graphx.Options{Environment: worker})
}

func startWorker(t testing.TB) (*pipepb.Environment, error) {
	t.Helper()
	return graphx.CreateEnvironment(t.Context(), graphx.URNEnvExternal, func(context.Context) string { return start(t, "worker") })
}

func submit(t testing.TB, model *pipepb.Pipeline, endpoint string) (beam.PipelineResult, error) {
	// Loopback only spares the staging of a binary, which these workers have.
	return runnerlib.Execute(t.Context(), model, endpoint, &runnerlib.JobOptions{Name: "test", Loopback: true}, false)
}

// start starts a server for the rest of the test, and returns its address.
func start(t testing.TB, role string) string {
	t.Helper()
	server, err := self(role)
	if err != nil {
		t.Fatal(err)
	}
	server.Stderr = os.Stderr
	stdout, err := server.StdoutPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = server.Process.Kill(), server.Wait() })
	address, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatalf("the %s did not start: %v", role, err)
	}
	return strings.TrimSpace(address)
}

// serve prints the address of a new server, and returns only if it cannot start.
func serve(role string) error {
	ctx := context.Background()
	beam.Init()
	silence()
	// The namespace is the tests' own, and they use one such Prism at a time, so its port is free.
	const port = 8073
	address := fmt.Sprint("localhost:", port)
	if role == "worker" {
		grpcx.Dial = dialWithOwnIDs
		pool, err := extworker.StartLoopback(ctx, 0)
		if err != nil {
			return err
		}
		address = pool.EnvironmentConfig(ctx)
	} else if _, err := prism.CreateJobServer(ctx, prism.Options{Port: port}); err != nil {
		return err
	}
	fmt.Println(address)
	select {}
}

// silence drops Beam's logs. A job that fails returns its error.
func silence() {
	log.SetLogger(silent{})
	slog.SetDefault(slog.New(slog.NewTextHandler(io.Discard, nil)))
}

type silent struct{}

func (silent) Log(context.Context, log.Severity, int, string) {}
