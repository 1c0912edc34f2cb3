//go:build unix

package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// bulkyFile writes a table of a few megabytes that is slow to compress, and returns its path.
func bulkyFile(t *testing.T, rows int) string {
	rng := rand.New(rand.NewPCG(1, 2))
	text := []byte("hash,note\n")
	for range rows {
		text = fmt.Appendf(text, "%016x,", rng.Uint64())
		for range 1000 {
			text = append(text, "stuvwxyz"[rng.IntN(8)])
		}
		text = append(text, '\n')
	}
	path := filepath.Join(t.TempDir(), "in.csv")
	writeFile(t, path, string(text))
	return path
}

func TestAnInterruptLeavesNoPartOfOut(t *testing.T) {
	if testing.Short() {
		t.Skip("starts a process, which can hang under an emulator")
	}
	in := bulkyFile(t, 20_000)
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, os.Interrupt) // so that the command does not inherit it as ignored
	cmd, _, _ := start(t, "dedupe -r 3 -column hash -id 0 -o out.gz "+in)
	signal.Stop(caught)
	for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		if begun, _ := os.ReadDir(cmd.Dir); len(begun) > 0 {
			break
		}
	}
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(filepath.Join(cmd.Dir, "out.gz")); err == nil {
		t.Skip("the command was done before the signal")
	}
	expectQuietEnd(t, cmd, "signal: interrupt")
}

func TestAnInterruptLeavesNoCopyOfStandardInput(t *testing.T) {
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, os.Interrupt)
	cmd, stdin, _ := start(t, "dedupe -r 3 -o out -", "export TMPDIR=$PWD")
	signal.Stop(caught)
	signalWhileReading(t, cmd, stdin, os.Interrupt)
	expectQuietEnd(t, cmd, "signal: interrupt")
}

// A limit on the size of files fails a write as a full disk does.
func TestAFullDiskLeavesOutAsItWas(t *testing.T) {
	cmd, _, stdout := start(t, "dedupe -r 3 -column hash -id 0 -o out "+bulkyFile(t, 500), "echo old >out", "ulimit -f 100")
	rows, _ := io.ReadAll(stdout) // the exit code tells
	err := cmd.Wait()
	if stderr := cmd.Stderr.(*strings.Builder).String(); cmd.ProcessState.ExitCode() != 1 || len(rows) > 0 || !strings.Contains(stderr, "too large") {
		t.Errorf("got %v, %q, %q", err, rows, stderr)
	}
	t.Chdir(cmd.Dir)
	expectOnlyFiles(t, "out")
	expectFile(t, "out", "old\n")
}

func TestOutIsWrittenThoughNobodyReadsTheRows(t *testing.T) {
	cmd, stdin, stdout := start(t, "dedupe -r 3 -o out -")
	_, err := io.WriteString(stdin, chain)
	if err := errors.Join(err, stdout.Close(), stdin.Close(), cmd.Wait()); err != nil {
		t.Fatal(err)
	}
	expectFile(t, filepath.Join(cmd.Dir, "out"), cleanedChain)
}
