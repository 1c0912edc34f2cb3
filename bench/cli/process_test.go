package cli

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	// releaseVar names the source of another commit, whose command runs in turns with ours.
	releaseVar = "COVERLSH_BENCH_RELEASE"
	dataVar    = "COVERLSH_BENCH_DATA"
)

// scratch is a folder for the commands and what they write.
var scratch string

func TestMain(m *testing.M) {
	var err error
	scratch, err = os.MkdirTemp("", "coverlsh-cli")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(scratch) //nolint:errcheck // a leftover does not spoil the results
	m.Run()
}

// A job is a command line, and what its runs have cost.
type job struct {
	command, stdin string
	args           []string

	walls []time.Duration // of each run
	cpu   time.Duration   // of all runs
	peak  int64           // in bytes; 0 if unknown
	out   []byte          // of the last run
}

// ours returns a job for the working tree's command.
func ours(b *testing.B, args ...string) *job {
	return &job{command: buildCommand(b, "../..", "ours"), args: args}
}

// released returns a job for the command of the commit that -against names, or nil.
func released(b *testing.B, args ...string) *job {
	source := os.Getenv(releaseVar)
	if source == "" {
		return nil
	}
	return &job{command: buildCommand(b, source, "release"), args: args}
}

// buildCommand returns the command of a source tree, which it builds on first use.
func buildCommand(b *testing.B, source, name string) string {
	path := filepath.Join(scratch, name)
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	if _, err := os.Stat(path); err == nil {
		return path
	}
	if out, err := exec.Command("go", "build", "-C", source, "-o", path, "./cmd/coverlsh").CombinedOutput(); err != nil {
		b.Fatalf("go build: %v\n%s", err, out)
	}
	return path
}

// run runs the job once, unless it is nil.
func (j *job) run(b *testing.B) {
	if j == nil {
		return
	}
	forgetPeak()
	var stderr strings.Builder
	cmd := exec.Command(j.command, j.args...)
	cmd.Stdin = strings.NewReader(j.stdin)
	cmd.Stderr = &stderr
	start := time.Now()
	out, err := cmd.Output()
	j.walls = append(j.walls, time.Since(start))
	if err != nil {
		b.Fatalf("%v: %v\n%s", cmd, err, &stderr)
	}
	j.out = out
	j.cpu += cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	j.peak = max(j.peak, peakBytes(cmd.ProcessState))
}

// rows returns the number of rows that the last run printed.
func (j *job) rows() int { return bytes.Count(j.out, []byte("\n")) }

// time returns the nanoseconds of the median run, as a write to the disk now and then takes far longer.
func (j *job) time() float64 {
	slices.Sort(j.walls)
	n := len(j.walls)
	return float64(j.walls[(n-1)/2]+j.walls[n/2]) / 2
}

// A rival is a job to compare with, under the name that its metrics get. The job may be nil.
type rival struct {
	name string
	*job
}

// measure runs a job in turns with its rivals. It reports the job's own cost, and that cost over
// each rival's: x-NAME for the time, and x-NAME-peak for the memory.
func (j *job) measure(b *testing.B, rivals ...rival) {
	for b.Loop() {
		for _, r := range rivals {
			r.run(b)
		}
		j.run(b)
	}
	b.ReportMetric(j.time(), "ns/op")
	b.ReportMetric(float64(j.cpu)/float64(len(j.walls)), "cpu-ns/op")
	if j.peak > 0 {
		b.ReportMetric(float64(j.peak)/(1<<20), "peak-MiB")
	}
	for _, r := range rivals {
		if r.job != nil {
			b.ReportMetric(j.time()/r.time(), "x-"+r.name)
			j.reportPeakOver(b, r.name+"-peak", r.peak)
		}
	}
}

func (j *job) reportPeakOver(b *testing.B, name string, bytes int64) {
	if j.peak > 0 {
		b.ReportMetric(float64(j.peak)/float64(bytes), "x-"+name)
	}
}
