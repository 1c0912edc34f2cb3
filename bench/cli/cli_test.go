package cli

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

// Every plantedEvery-th code is within 3 bits of the one before it.
const plantedEvery = 100

// A format spells a row with its label and code.
type format struct{ name, header, row string }

var (
	hexLines = format{"hex", "", "%.0s%016x\n"}
	labelled = []format{{"csv", "url,phash\n", "%s,%016x\n"}, {"jsonl", "", `{"url":"%s","phash":"%016x"}` + "\n"}}
)

// label returns a URL of 60 bytes.
func label(row int) string {
	return fmt.Sprintf("https://images.example.com/%04d/%08x/photo-%09d.jpg", row%7919, uint32(row)*2654435761, row)
}

// BenchmarkCommand times whole processes. The metric x-hex is the time over that for as many bare hex
// lines, and x-held the peak over what must be held: the labels, the codes and the index or join.
func BenchmarkCommand(b *testing.B) {
	sizes := []int{300_000, 3_000_000, 30_000_000}
	if testing.Short() {
		sizes = sizes[:1]
	}
	dir := b.TempDir()
	saved := filepath.Join(dir, "saved")
	for _, n := range sizes {
		formats := append([]format{hexLines}, labelled...)
		if n > 3_000_000 {
			formats = formats[:1]
		}
		for _, f := range formats {
			name := func(op string) string { return fmt.Sprintf("op=%s/rows=%d/format=%s", op, n, f.name) }
			b.Run(name("pairs"), func(b *testing.B) {
				const joinBytes = 12
				out, peak := benchRun(b, dir, f, n, "pairs", "-r", "3")
				if rows := bytes.Count(out, []byte("\n")); rows < n/plantedEvery {
					b.Fatalf("%d pairs, but %d were planted", rows, n/plantedEvery)
				}
				reportPeak(b, peak, f.labelBytes(n)+(8+joinBytes)*int64(n))
			})
			b.Run(name("build"), func(b *testing.B) {
				_, peak := benchRun(b, dir, f, n, "build", "-r", "3", "-o", saved)
				info, err := os.Stat(saved)
				if err != nil {
					b.Fatal(err)
				}
				reportPeak(b, peak, info.Size()+8*int64(n)) // the file is the labels and the index
			})
			b.Run(name("query"), func(b *testing.B) { benchQuery(b, dir, f, n, saved) })
		}
	}
}

func (f format) labelBytes(n int) int64 {
	if f == hexLines {
		return 0
	}
	return int64(n) * int64(len(label(0)))
}

// run returns the output of one process, its time and its peak memory.
func run(b *testing.B, command, stdin string, args ...string) ([]byte, time.Duration, int64) {
	forgetPeak()
	cmd := exec.Command(command, args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), os.Stderr
	start := time.Now()
	out, err := cmd.Output()
	if err != nil {
		b.Fatal(err)
	}
	return out, time.Since(start), peakBytes(cmd.ProcessState)
}

// benchRun runs a command on a file, by turns with the same on bare hex lines.
func benchRun(b *testing.B, dir string, f format, n int, args ...string) (out []byte, peak int64) {
	command, path, bare := buildCommand(b, dir), f.file(b, dir, n), hexLines.file(b, dir, n)
	var ours, theirs time.Duration
	for b.Loop() {
		if f != hexLines {
			_, took, _ := run(b, command, "", append(args, bare)...)
			theirs += took
		}
		rows, took, used := run(b, command, "", append(args, path)...)
		out, ours, peak = rows, ours+took, max(peak, used)
	}
	if b.ReportMetric(float64(ours)/float64(b.N), "ns/op"); theirs > 0 {
		b.ReportMetric(float64(ours)/float64(theirs), "x-hex")
	}
	return out, peak
}

func benchQuery(b *testing.B, dir string, f format, n int, saved string) {
	command := buildCommand(b, dir)
	_, build, _ := run(b, command, "", "build", "-r", "3", "-o", saved, f.file(b, dir, n))
	query := fmt.Sprintf("%016x\n", newRandom().Uint64()) // the first code
	var total time.Duration
	var peak int64
	for b.Loop() {
		out, took, used := run(b, command, query, "search", saved, "-")
		if len(out) == 0 || f != hexLines && !bytes.Contains(out, []byte(label(1))) {
			b.Fatalf("the first code found %q", out)
		}
		total, peak = total+took, max(peak, used)
	}
	b.ReportMetric(float64(total)/float64(b.N), "ns/op")
	b.ReportMetric(float64(total)/float64(b.N)/float64(build), "x-build")
	reportPeak(b, peak, 0)
}

func reportPeak(b *testing.B, peak, held int64) {
	if peak > 0 {
		b.ReportMetric(float64(peak)/(1<<20), "peak-MiB")
	}
	if peak > 0 && held > 0 {
		b.ReportMetric(float64(peak)/float64(held), "x-held")
	}
}

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// file returns a file of n uniform 64-bit codes, which it writes on first use.
func (f format) file(b *testing.B, dir string, n int) string {
	path := filepath.Join(dir, fmt.Sprint(n, ".", f.name))
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, os.ErrExist) {
		return path
	} else if err != nil {
		b.Fatal(err)
	}
	w, random := bufio.NewWriter(file), newRandom()
	_, _ = io.WriteString(w, f.header) // Flush reports any error
	var code uint64
	for i := 1; i <= n; i++ {
		if i%plantedEvery == 0 {
			for range 3 {
				code ^= 1 << random.IntN(64)
			}
		} else {
			code = random.Uint64()
		}
		name := ""
		if f != hexLines {
			name = label(i)
		}
		_, _ = fmt.Fprintf(w, f.row, name, code)
	}
	if err := errors.Join(w.Flush(), file.Sync(), file.Close()); err != nil {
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
