package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"
)

// dataAtStart returns the KiB that ulimit -d counts in a command that waits for its first input.
func dataAtStart(t *testing.T) (kibibytes int) {
	cmd, stdin, _ := start(t, "info -", "exec >/dev/null")
	// More than a pipe holds, so the command is running once this returns.
	_, writeErr := io.WriteString(stdin, scatteredCodes(5000))
	status, readErr := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
	if err := errors.Join(writeErr, readErr, stdin.Close(), cmd.Wait()); err != nil {
		t.Fatal(err)
	}
	if _, err := fmt.Sscanf(string(regexp.MustCompile(`VmData:.*`).Find(status)), "VmData: %d", &kibibytes); err != nil {
		t.Fatal(err)
	}
	return kibibytes
}

func TestUlimitRefusesOnlyWhatDoesNotFit(t *testing.T) {
	limit := fmt.Sprint("ulimit -d ", dataAtStart(t)+32<<10)
	cmd, stdin, stdout := start(t, "pairs -r 3 -", limit)
	_, writeErr := io.WriteString(stdin, scatteredCodes(20_000))
	closeErr := stdin.Close()
	rows, readErr := io.ReadAll(stdout)
	if err := errors.Join(writeErr, closeErr, readErr, cmd.Wait()); err != nil || string(rows) != "0\t20000\t0\n" {
		t.Errorf("got %q, %v: %.300s", rows, err, cmd.Stderr)
	}

	cmd, stdin, _ = start(t, "pairs -r 3 -", limit)
	codes := scatteredCodes(1 << 16)
	for range 200 {
		if _, err := io.WriteString(stdin, codes); err != nil {
			break
		}
	}
	_, _ = stdin.Close(), cmd.Wait() // the exit code tells
	if stderr := fmt.Sprint(cmd.Stderr); cmd.ProcessState.ExitCode() != 1 || !strings.Contains(stderr, "at hand") {
		t.Errorf("a large input gave %v: %.300s", cmd.ProcessState, stderr)
	}
}
