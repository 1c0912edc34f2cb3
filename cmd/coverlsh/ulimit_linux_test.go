package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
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

// runUnderUlimit runs a command on a file, with so many MiB more than it starts with.
func runUnderUlimit(t *testing.T, mebibytes int, command, content string) (exitCode int, stdout, stderr string) {
	limit := fmt.Sprint("ulimit -d ", dataAtStart(t)+mebibytes<<10)
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd, _, output := start(t, command+" input", limit, fmt.Sprintf("ln -s %q input", path))
	rows, err := io.ReadAll(output)
	if err != nil {
		t.Fatal(err)
	}
	_ = cmd.Wait() // the exit code tells
	return cmd.ProcessState.ExitCode(), string(rows), fmt.Sprint(cmd.Stderr)
}

// JSON's columns are read whole, so their text or the rows that are made of it may not fit.
func TestUlimitRefusesColumnsWithoutACrash(t *testing.T) {
	if testing.Short() {
		t.Skip("needs megabytes of codes")
	}
	codes := strings.Fields(scatteredCodes(300_000))
	paths := make([]string, len(codes))
	for row := range paths {
		paths[row] = fmt.Sprintf("%0150d.jpg", row)
	}
	columns := `{"path":["` + strings.Join(paths, `","`) + `"],"hash":["` + strings.Join(codes, `","`) + `"]}`
	for _, mebibytes := range []int{32, 94} {
		exitCode, _, stderr := runUnderUlimit(t, mebibytes, "pairs -r 3", columns)
		if exitCode != 1 || !strings.Contains(stderr, "at hand") {
			t.Errorf("%d MiB gave exit code %d: %.300s", mebibytes, exitCode, stderr)
		}
	}
}

func TestUlimitLeavesClustersWhatTheyNeed(t *testing.T) {
	if testing.Short() {
		t.Skip("needs megabytes of codes")
	}
	exitCode, stdout, stderr := runUnderUlimit(t, 84, "clusters -r 1", scatteredCodes(2_000_000))
	if exitCode != 0 || stdout != "0\t0\n0\t2000000\n" {
		t.Errorf("got exit code %d and %q: %.300s", exitCode, stdout, stderr)
	}
}
