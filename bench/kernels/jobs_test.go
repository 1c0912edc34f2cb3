package kernels

import (
	"fmt"
	"strconv"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/turns"
)

// benchmarkJobs times the kernels that each do in one call what would otherwise take
// a loop, or several calls of the simpler kernels.
func benchmarkJobs(b *testing.B) {
	eachJob(func(op, size string, newJob func() job) {
		// Only a job that the run selects makes its data.
		once := sync.OnceValue(newJob)
		ours := func(b *testing.B) { once().timeOurs(b) }
		loop := func(b *testing.B) { once().timeLoop(b) }
		compare(b, op, size, ours, peer{plainLoop, loop})
	})
}

func eachJob(visit func(op, size string, newJob func() job)) {
	for _, words := range []int{4, 12, 24} {
		visit("DistancesAt", shape(neighbours, words), func() job { return distancesAtJob(words) })
	}
	for _, words := range []int{12, 24} {
		rows := cachedBytes / 8 / words
		visit("WeightedAndCounts", shape(rows, words), func() job { return weightedJob(rows, words) })
	}
	for _, words := range []int{4, 12, 24} {
		visit("WeightedAndCountsAt", shape(neighbours, words), func() job { return weightedAtJob(words) })
	}
	for _, width := range []int{6, 20, 61, 98} {
		visit("DistancesBytes", strconv.Itoa(width)+"B", func() job { return bytesJob(width) })
	}
	visit("MaskedDistances", shape(irisRows, irisWords), maskedJob)
	visit("PackSigns", strconv.Itoa(dimensions), packSignsJob)
	visit("FromSigns", strconv.Itoa(dimensions), fromSignsJob)
	visit("PackPlanes", strconv.Itoa(dimensions), packPlanesJob)
	for _, halvings := range []int{10, 6, 3, 1} {
		visit("Ones", fmt.Sprintf("1in%d", 1<<halvings), func() job { return onesJob(halvings) })
	}
	visit("Select", byteSize(bitmapBytes), selectJob)
	for _, operation := range []setOperation{intersection, union} {
		for _, bytes := range []int{128 * kibibyte, inMemory} {
			for _, count := range []int{3, 8} {
				size := fmt.Sprintf("%dx%s", count, byteSize(bytes))
				visit(operation.name, size, func() job { return operation.job(count, bytes) })
			}
		}
	}
}

// A job is one piece of work, done in up to three ways. Each way returns a number
// that depends on its result, so that a test can compare them.
type job struct {
	calls int // how many make a turn, which must be long enough for the clock
	ours  func() int
	loop  func() int // plain Go
	// rival is the best way without the kernel, if that is not the loop.
	rival     func() int
	rivalName string
	// rewind, if not nil, makes the next call repeat the first.
	rewind func()
}

// timeOurs takes turns with the rival, and reports x-NAME as our time over the rival's.
func (j job) timeOurs(b *testing.B) {
	rival, rivalName := j.rival, j.rivalName
	if rival == nil {
		rival, rivalName = j.loop, plainLoop
	}
	turns.Alternate(b, 1, j.calls, j.turn(j.ours), j.turn(rival), rivalName)
}

func (j job) timeLoop(b *testing.B) {
	turn := j.turn(j.loop)
	var times []float64
	for b.Loop() {
		times = append(times, float64(turn()))
	}
	b.ReportMetric(turns.Median(times)/float64(j.calls), "ns/op")
}

func (j job) turn(call func() int) turns.Turn { return turns.Whole(repeat(j.calls, call)) }

func TestEveryWayOfAJobAgrees(t *testing.T) {
	if testing.Short() {
		t.Skip("fills 1.5 GiB")
	}
	eachJob(func(op, size string, newJob func() job) {
		j := newJob()
		var results []int
		for _, call := range []func() int{j.loop, j.ours, j.rival} {
			if call == nil {
				continue
			}
			if j.rewind != nil {
				j.rewind()
			}
			results = append(results, call())
		}
		for _, result := range results {
			if result != results[0] || result == 0 {
				t.Errorf("%s, %s: the ways give %v", op, size, results)
			}
		}
	})
}
