package kernels

import (
	"math"
	"strconv"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/kernels"
)

// besideLoop takes turns between a kernel and the plain loop, and compares the
// fastest turn of each: x-loop is the kernel's time over the loop's. Another tenant
// of the core can halve a loop's speed for seconds, which separate runs would count
// as a gain. A turn makes some number of calls.
func besideLoop(calls int, ours, loop func()) func(*testing.B) {
	return func(b *testing.B) {
		best := [2]time.Duration{math.MaxInt64, math.MaxInt64}
		for b.Loop() {
			for i, turn := range [2]func(){ours, loop} {
				start := time.Now()
				turn()
				best[i] = min(best[i], time.Since(start))
			}
		}
		if best[0] == 0 {
			b.Skip("the clock is too coarse for one turn")
		}
		b.ReportMetric(float64(best[0].Nanoseconds())/float64(calls), "ns/op")
		b.ReportMetric(best[0].Seconds()/best[1].Seconds(), "x-loop")
	}
}

// fastestTurn times the loop alone as besideLoop times a kernel.
func fastestTurn(calls int, turn func()) func(*testing.B) {
	return func(b *testing.B) {
		best := time.Duration(math.MaxInt64)
		for b.Loop() {
			best = min(best, turns.Timed(turn))
		}
		if best == 0 {
			b.Skip("the clock is too coarse for one turn")
		}
		b.ReportMetric(float64(best.Nanoseconds())/float64(calls), "ns/op")
	}
}

// compareByTurns is compare for a kernel that takes turns with the plain loop.
func compareByTurns(b *testing.B, op, size string, calls int, ours, loop func()) {
	compare(b, op, size, besideLoop(calls, ours, loop), peer{plainLoop, fastestTurn(calls, loop)})
}

func repeat(calls int, call func() int) func() {
	return func() {
		for range calls {
			sink = call()
		}
	}
}

func benchmarkRatios(b *testing.B) {
	x := pool()[:16*kibibyte/8]
	compareByTurns(b, "PopcountVsLoop", "16KiB", 200,
		repeat(200, func() int { return kernels.Popcount(x) }),
		repeat(200, func() int { return loopPopcount(x) }))

	query, codes := scan(1e5, 1)
	matches, lists := make([]kernels.Match, 0, 1000), [][]kernels.Match(nil)
	compareByTurns(b, "WithinVsLoop", shape(1e5, 1), 4,
		repeat(4, func() int { return len(kernels.Within(matches, query, codes, nearDuplicate(1))) }),
		repeat(4, func() int { return len(loopWithin64(matches, query, codes, nearDuplicate(1))) }))

	_, wide := scan(1e6, 4)
	queries := wide[:64*4]
	compareByTurns(b, "WithinBatchVsLoop", "64x"+shape(1e6, 4), 1,
		func() { lists = kernels.WithinBatch(lists, queries, wide, 4, nearDuplicate(4)) },
		func() { sink = loopWithinBatch(matches, queries, wide, 4, nearDuplicate(4)) })
}

// benchmarkPairs calls each function directly, since a closure would add as
// much to both as the shortest takes. The size is in words.
func benchmarkPairs(b *testing.B) {
	const calls = 10000
	for words := 1; words <= 64; words++ {
		x, y := pool()[:words], pool()[64:64+words]
		compareByTurns(b, "HammingVsLoop", strconv.Itoa(words), calls, func() {
			for range calls {
				sink = kernels.Hamming(x, y)
			}
		}, func() {
			for range calls {
				sink = loopHamming(x, y)
			}
		})
	}
}
