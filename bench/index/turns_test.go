package index

import (
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"time"
)

// The fewest turns that a ratio is the median of.
const (
	queryTurns = 5
	buildTurns = 3
)

// A turn does some work, and returns the time of the part that counts.
type turn func() time.Duration

func timed(run func()) time.Duration {
	start := time.Now()
	run()
	return time.Since(start)
}

// warm times the second of two passes, as the other side has had the cache before.
func warm(pass func()) turn {
	return func() time.Duration {
		pass()
		return timed(pass)
	}
}

// cold first hands all free memory back, so that a build pays for its page faults.
func cold(build func()) turn {
	return func() time.Duration {
		debug.FreeOSMemory()
		return timed(build)
	}
}

// byTurns alternates two sides, so that the machine's noise hits both alike. It reports
// each side's median time for one of the items, and as x-NAME the median of our time
// over the other's.
func byTurns(b *testing.B, turns, items int, ours, other turn, otherName string) {
	runtime.GC()
	var ourTimes, otherTimes, ratios []float64
	for b.Loop() {
		for first := true; first || len(ratios) < turns; first = false {
			t, u := float64(ours()), float64(other())
			ourTimes, otherTimes, ratios = append(ourTimes, t), append(otherTimes, u), append(ratios, t/u)
		}
	}
	b.ReportMetric(median(ourTimes)/float64(items), "ns/op")
	b.ReportMetric(median(otherTimes)/float64(items), otherName+"-ns/op")
	b.ReportMetric(median(ratios), "x-"+otherName)
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// alternate is byTurns for two passes over the queries.
func (w *workload) alternate(b *testing.B, ours, other func(), otherName string) {
	byTurns(b, queryTurns, w.count(), warm(ours), warm(other), otherName)
}

// versus is alternate for two searches.
func (w *workload) versus(b *testing.B, ours, other search, otherName string) {
	w.alternate(b, w.each(b, ours), w.each(b, other), otherName)
}
