//go:build unix

package main

import (
	"bufio"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"

	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

const (
	asCommandVar = "COVERLSH_TEST_AS_COMMAND"
	// smallMachineVar makes the command believe that 100 MiB are free.
	smallMachineVar = "COVERLSH_TEST_SMALL_MACHINE"
)

func TestMain(m *testing.M) {
	if os.Getenv(asCommandVar) != "" {
		if os.Getenv(smallMachineVar) != "" {
			l := limits.Unlimited()
			l.Free = 100 << 20
			runProcess(l)
		}
		main()
	}
	os.Exit(m.Run())
}

// start runs the command as a process of its own, in an empty folder, after some lines of shell.
func start(t *testing.T, line string, shell ...string) (cmd *exec.Cmd, stdin io.WriteCloser, stdout io.ReadCloser) {
	if testing.Short() {
		t.Skip("starts a process, which can hang under an emulator")
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd = exec.CommandContext(t.Context(), self, strings.Fields(line)...)
	if len(shell) > 0 {
		cmd = exec.CommandContext(t.Context(), "sh", append([]string{"-c", strings.Join(shell, "\n") + "\nexec \"$@\"", "sh"}, cmd.Args...)...)
	}
	cmd.Dir, cmd.Env, cmd.Stderr = t.TempDir(), append(os.Environ(), asCommandVar+"=1"), new(strings.Builder)
	stdin, err1 := cmd.StdinPipe()
	stdout, err2 := cmd.StdoutPipe()
	if err := errors.Join(err1, err2, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	return cmd, stdin, stdout
}

func expectQuietEnd(t *testing.T, cmd *exec.Cmd, end string) {
	err := cmd.Wait()
	left, _ := os.ReadDir(cmd.Dir)
	if stderr := cmd.Stderr.(*strings.Builder).String(); cmd.ProcessState.String() != end || stderr != "" || len(left) > 0 {
		t.Errorf("got %v, stderr %q, files %v; want %s and nothing else", err, stderr, left, end)
	}
}

func TestClosedPipe(t *testing.T) {
	cmd, stdin, stdout := start(t, "pairs -r 0 -")
	_, err := io.WriteString(stdin, "ab\nab\n")
	if err := errors.Join(err, stdout.Close(), stdin.Close()); err != nil {
		t.Fatal(err)
	}
	expectQuietEnd(t, cmd, "exit status 0")
}

// signalWhileReading sends a signal to a command that is waiting for more input.
func signalWhileReading(t *testing.T, cmd *exec.Cmd, stdin io.Writer, s os.Signal) {
	// More than a pipe holds, so the command is running once this returns.
	_, err := io.WriteString(stdin, strings.Repeat("0123456789abcdef\n", 1<<16))
	if err := errors.Join(err, cmd.Process.Signal(s)); err != nil {
		t.Fatal(err)
	}
}

// A shell ends its loop only if the command has died by SIGINT.
func TestSignalsWhileWaitingForInput(t *testing.T) {
	for s, end := range map[os.Signal]string{os.Interrupt: "signal: interrupt", syscall.SIGHUP: "signal: hangup", syscall.SIGTERM: "exit status 130"} {
		caught := make(chan os.Signal, 1)
		signal.Notify(caught, s) // so that the command does not inherit it as ignored
		cmd, stdin, _ := start(t, "build -r 3 -o out -")
		signal.Stop(caught)
		signalWhileReading(t, cmd, stdin, s)
		expectQuietEnd(t, cmd, end)
	}
}

func TestAnIgnoredInterruptStaysIgnored(t *testing.T) {
	cmd, stdin, _ := start(t, "info -", "trap '' INT", "exec >/dev/null")
	signalWhileReading(t, cmd, stdin, os.Interrupt)
	signalWhileReading(t, cmd, stdin, os.Interrupt)
	if err := stdin.Close(); err != nil {
		t.Fatal(err)
	}
	expectQuietEnd(t, cmd, "exit status 0")
}

func TestTheFirstOfCountlessPairsComeAtOnce(t *testing.T) {
	cmd, stdin, stdout := start(t, "pairs -r 3 -")
	_, err := io.WriteString(stdin, strings.Repeat("0123456789abcdef\n", 1_000_000))
	if err := errors.Join(err, stdin.Close()); err != nil {
		t.Fatal(err)
	}
	row, err := bufio.NewReader(stdout).ReadString('\n')
	if err := errors.Join(err, stdout.Close(), cmd.Wait()); err != nil || row != "0\t1\t0\n" {
		t.Errorf("got %q, %v", row, err)
	}
}

func TestEndlessInputIsRefused(t *testing.T) {
	for line, row := range map[string]string{
		"pairs -r 3 -":            "0123456789abcdef\n",
		"build -r 3 -o out -":     strings.Repeat("x", 100) + ".jpg,0123456789abcdef\n",
		"clusters -jaccard 0.8 -": `{"text":"some words"}` + "\n",
	} {
		cmd, stdin, _ := start(t, line, "export "+smallMachineVar+"=1")
		z, _ := gzip.NewWriterLevel(stdin, gzip.BestSpeed)
		const most = 2000 // MiB, if the command does not stop it
		rows, written := []byte(strings.Repeat(row, 1<<20/len(row))), 0
		for ; written < most; written++ {
			if _, err := z.Write(rows); err != nil {
				break
			}
		}
		_, _ = stdin.Close(), cmd.Wait() // the exit code tells
		if stderr := cmd.Stderr.(*strings.Builder).String(); cmd.ProcessState.ExitCode() != 1 || written == most || !strings.Contains(stderr, "the 100.0 MiB at hand") {
			t.Errorf("%s: %v after %d MiB: %.300s", line, cmd.ProcessState, written, stderr)
		}
	}
}
