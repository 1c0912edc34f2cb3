//go:build unix

package main

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

const asCommandVar = "COVERLSH_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommandVar) != "" {
		main()
	}
	os.Exit(m.Run())
}

// start runs the command as a process of its own, in an empty folder.
func start(t *testing.T, line string) (cmd *exec.Cmd, stdin io.WriteCloser, stdout io.ReadCloser) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd = exec.CommandContext(t.Context(), self, strings.Fields(line)...)
	cmd.Dir, cmd.Env, cmd.Stderr = t.TempDir(), append(os.Environ(), asCommandVar+"=1"), new(strings.Builder)
	stdin, err1 := cmd.StdinPipe()
	stdout, err2 := cmd.StdoutPipe()
	if err := errors.Join(err1, err2, cmd.Start()); errors.Is(err, syscall.ENOEXEC) {
		t.Skip("an emulator cannot start this binary again")
	} else if err != nil {
		t.Fatal(err)
	}
	return cmd, stdin, stdout
}

func expectQuietEnd(t *testing.T, cmd *exec.Cmd, code int) {
	err := cmd.Wait()
	left, _ := os.ReadDir(cmd.Dir)
	if stderr := cmd.Stderr.(*strings.Builder).String(); cmd.ProcessState.ExitCode() != code || stderr != "" || len(left) > 0 {
		t.Errorf("got %v, stderr %q, files %v; want exit %d and nothing else", err, stderr, left, code)
	}
}

func TestClosedPipe(t *testing.T) {
	cmd, stdin, stdout := start(t, "pairs -r 0 -")
	_, err := io.WriteString(stdin, "ab\nab\n")
	if err := errors.Join(err, stdout.Close(), stdin.Close()); err != nil {
		t.Fatal(err)
	}
	expectQuietEnd(t, cmd, 0)
}

func TestInterruptWhileWaitingForInput(t *testing.T) {
	cmd, stdin, _ := start(t, "build -r 3 -o out -")
	// More than a pipe holds, so the command is running once this returns.
	_, err := io.WriteString(stdin, strings.Repeat("0123456789abcdef\n", 1<<16))
	if err := errors.Join(err, cmd.Process.Signal(os.Interrupt)); err != nil {
		t.Fatal(err)
	}
	expectQuietEnd(t, cmd, 130)
}
