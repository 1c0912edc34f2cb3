// Package prismtest runs pipelines on Prism, and on the runner of Beam's Python SDK, for tests and benchmarks.
//
// Prism listens on all interfaces without authentication, and Google's storage client looks for
// credentials on the network. So a test binary starts itself again in a new network namespace, where
// only loopback is up, and nothing starts a runner or that client outside one.
package prismtest

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"

	"github.com/coverlsh/coverlsh/beam/internal/netns"
)

const (
	// roleVar tells a copy of the test binary what it was started as.
	roleVar = "COVERLSH_TEST_ROLE"
	// requireVar, if set, makes the lack of a namespace a failure instead of a skip.
	requireVar = "COVERLSH_TEST_REQUIRE_PRISM"
)

// errNotIsolated is nil once this process is known to have a network of its own.
var errNotIsolated = errors.New("TestMain has not called prismtest.Main")

// Main is the TestMain of a package that runs pipelines. A copy of the binary that [Command]
// has started runs command instead of the tests.
func Main(m *testing.M, command func()) {
	switch role := os.Getenv(roleVar); role {
	case "":
		errNotIsolated = restart()
	case "tests":
		errNotIsolated = prepareNamespace()
	default:
		if err := play(role, command); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		os.Exit(0)
	}
	beam.Init()
	grpcx.Dial = dialWithOwnIDs
	os.Exit(m.Run())
}

// prepareNamespace checks that this process has a new namespace, and makes that ready for the tests.
func prepareNamespace() error {
	if err := onlyUp(0); err != nil {
		return err
	}
	if err := netns.RaiseLoopback(); err != nil {
		return err
	}
	return keepGoogleOnLoopback()
}

// play does the work of a process that a test has started.
func play(role string, command func()) error {
	if err := onlyUp(net.FlagLoopback); err != nil {
		return err
	}
	switch role {
	case "command":
		command()
		return nil
	case "boot":
		return boot()
	}
	return serve(role)
}

// restart runs the tests in a new namespace and exits, or returns why it cannot.
func restart() error {
	attr, err := netns.New()
	if err != nil {
		return err
	}
	tests, err := self("tests", os.Args[1:]...)
	if err != nil {
		return err
	}
	tests.SysProcAttr, tests.Stdout, tests.Stderr = attr, os.Stdout, os.Stderr
	if err := tests.Start(); err != nil {
		return err
	}
	if tests.Wait() != nil {
		os.Exit(1)
	}
	os.Exit(0)
	return nil
}

func self(role string, args ...string) (*exec.Cmd, error) {
	binary, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(binary, args...)
	cmd.Env, cmd.SysProcAttr = append(os.Environ(), roleVar+"="+role), netns.Child()
	return cmd, nil
}

// onlyUp returns an error if an interface is up that lacks the flag.
func onlyUp(flag net.Flags) error {
	interfaces, err := net.Interfaces()
	for _, i := range interfaces {
		if i.Flags&net.FlagUp != 0 && i.Flags&flag == 0 {
			return fmt.Errorf("the interface %s is up", i.Name)
		}
	}
	return err
}

// require ends a test that must not start Prism.
func require(t testing.TB) {
	t.Helper()
	if errNotIsolated != nil {
		end := t.Skipf
		if os.Getenv(requireVar) != "" {
			end = t.Fatalf
		}
		end("Prism runs only in a network namespace of its own, which needs Linux, and root or user namespaces: %v", errNotIsolated)
	}
	// Beam leaves a temporary file behind for each job.
	t.Setenv("TMPDIR", t.TempDir())
}

// Command returns a process, in the tests' namespace, that runs the command given to [Main].
func Command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	require(t)
	cmd, err := self("command", args...)
	if err != nil {
		t.Fatal(err)
	}
	return cmd
}
