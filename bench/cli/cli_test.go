package cli

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"testing"
)

// Every plantedEvery-th code is within 3 bits of the one before it.
const plantedEvery = 100

func BenchmarkCommand(b *testing.B) {
	sizes := []int{1e6, 1e7}
	if testing.Short() {
		sizes = sizes[:1]
	}
	dir := b.TempDir()
	for _, n := range sizes {
		name := func(op, impl string) string { return fmt.Sprintf("op=%s/size=%dM/impl=%s", op, n/1e6, impl) }
		b.Run(name("pairs", "coverlsh"), func(b *testing.B) { benchPairs(b, buildCommand(b, dir), hexFile(b, dir, n), n) })
	}
}

// benchPairs times a whole process, from its start to its last row.
func benchPairs(b *testing.B, command, path string, n int) {
	forgetPeak()
	var peak int64
	for b.Loop() {
		cmd := exec.Command(command, "pairs", "-r", "3", path)
		cmd.Stderr = os.Stderr
		out, err := cmd.Output()
		if err != nil {
			b.Fatal(err)
		}
		if rows := bytes.Count(out, []byte("\n")); rows < n/plantedEvery {
			b.Fatalf("%d pairs, but %d were planted", rows, n/plantedEvery)
		}
		peak = max(peak, peakBytes(cmd.ProcessState))
	}
	if peak > 0 {
		b.ReportMetric(float64(peak)/(1<<20), "peak-MiB")
	}
}

// hexFile returns a file of n uniform 64-bit codes, which it writes on first use.
func hexFile(b *testing.B, dir string, n int) string {
	path := filepath.Join(dir, strconv.Itoa(n)+".txt")
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, os.ErrExist) {
		return path
	} else if err != nil {
		b.Fatal(err)
	}
	w := bufio.NewWriter(f)
	rng := rand.New(rand.NewPCG(1, 2))
	var code uint64
	for i := 1; i <= n; i++ {
		if i%plantedEvery == 0 {
			for range 3 {
				code ^= 1 << rng.IntN(64)
			}
		} else {
			code = rng.Uint64()
		}
		_, _ = fmt.Fprintf(w, "%016x\n", code) // Flush reports any error
	}
	if err := errors.Join(w.Flush(), f.Close()); err != nil {
		b.Fatal(err)
	}
	return path
}

// buildCommand returns the command, which it builds on first use.
func buildCommand(b *testing.B, dir string) string {
	path := filepath.Join(dir, "coverlsh")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	if _, err := os.Stat(path); err == nil {
		return path
	}
	if out, err := exec.Command("go", "build", "-C", "../..", "-o", path, "./cmd/coverlsh").CombinedOutput(); err != nil {
		b.Fatalf("go build: %v\n%s", err, out)
	}
	return path
}
