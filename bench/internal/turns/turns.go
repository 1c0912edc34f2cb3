// Package turns compares two sides of a benchmark by running them in turn.
package turns

import (
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"time"
)

// A Turn does some work, and returns the time of the part that counts.
type Turn func() time.Duration

// Timed returns how long run takes.
func Timed(run func()) time.Duration {
	start := time.Now()
	run()
	return time.Since(start)
}

// Warm times the second of two passes, as the other side has had the cache before.
func Warm(pass func()) Turn {
	return func() time.Duration {
		pass()
		return Timed(pass)
	}
}

// Cold first hands all free memory back, so that a build pays for its page faults.
func Cold(build func()) Turn {
	return func() time.Duration {
		debug.FreeOSMemory()
		return Timed(build)
	}
}

// Alternate alternates two sides, so that the machine's noise hits both alike. It reports
// each side's median time for one of the items, and as x-NAME the median of our time
// over the other's.
func Alternate(b *testing.B, turns, items int, ours, other Turn, otherName string) {
	runtime.GC()
	var ourTimes, otherTimes, ratios []float64
	for b.Loop() {
		for first := true; first || len(ratios) < turns; first = false {
			t, u := float64(ours()), float64(other())
			ourTimes, otherTimes, ratios = append(ourTimes, t), append(otherTimes, u), append(ratios, t/u)
		}
	}
	b.ReportMetric(Median(ourTimes)/float64(items), "ns/op")
	b.ReportMetric(Median(otherTimes)/float64(items), otherName+"-ns/op")
	b.ReportMetric(Median(ratios), "x-"+otherName)
}

// Median sorts values, and returns their median.
func Median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// Whole times a pass that outruns every cache, and so needs no warming.
func Whole(pass func()) Turn { return func() time.Duration { return Timed(pass) } }
