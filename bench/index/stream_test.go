package index

import (
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/bench/internal/library/tree"
	"github.com/coverlsh/coverlsh/bench/internal/matches"
	"github.com/coverlsh/coverlsh/bench/internal/mih"
	"github.com/coverlsh/coverlsh/bench/internal/turns"
)

// streamRows cuts the slower workloads short.
var streamRows = map[string]int{"uniform64-1M": 500_000, "uniform256": 300_000, "orb256": 300_000}

// eachStream runs body as size=… for the named workloads, or for all, at the length of their streams.
func eachStream(b *testing.B, body func(*testing.B, *workload), names ...string) {
	eachWorkload(b, func(b *testing.B, w *workload) {
		rows := w.rows()
		if most, ok := streamRows[w.name]; ok {
			rows = min(rows, most)
		}
		if testing.Short() {
			rows /= 10
		}
		w.codes = w.codes[:rows*w.words]
		body(b, w)
	}, names...)
}

// oneCore has the rest of a benchmark share one core with all its background work, so that its
// time is the CPU time of the process.
func oneCore(b *testing.B) {
	before := runtime.GOMAXPROCS(1)
	b.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

// BenchmarkStream starts with an empty index, checks each code, and adds it if it has no match.
// Every implementation must keep the same codes.
func BenchmarkStream(b *testing.B) {
	b.Run("op=AddIfNew", func(b *testing.B) { eachStream(b, benchmarkStream) })
}

func benchmarkStream(b *testing.B, w *workload) {
	versus := func(b *testing.B, count int, other func(), name string) {
		oneCore(b)
		turns.Alternate(b, count, w.rows(), turns.Cold(w.stream(b, tree.Version)), turns.Cold(other), name)
		b.ReportMetric(float64(w.want.Matches), "kept")
	}
	b.Run(best(), func(b *testing.B) {
		oneCore(b)
		stream := w.stream(b, tree.Version)
		for b.Loop() {
			fresh(b)
			stream()
		}
		perItem(b, w.rows())
	})
	// One turn is enough where it takes the other side many seconds.
	const manyRows = 5_000_000
	releaseTurns, mihTurns := buildTurns, buildTurns
	if w.rows() > manyRows {
		releaseTurns = 1
	}
	if w.rows() > manyRows || w.words > 1 {
		mihTurns = 1
	}
	withRelease(b, "vs=release", func(b *testing.B) { versus(b, releaseTurns, w.stream(b, release), "release") })
	b.Run("vs=mih", func(b *testing.B) {
		shape := w.bestGrowingShape()
		versus(b, mihTurns, func() { w.agree(b, w.streamMIH(shape)) }, "mih")
		b.ReportMetric(float64(shape.Tables), "mih-tables")
	})
}

func (w *workload) stream(b *testing.B, v library.Version) func() {
	return func() {
		kept, err := v.Stream(b.Context(), w.codes, library.Options{Bits: w.bits, Radius: w.radius})
		check(b, err)
		w.agree(b, kept)
	}
}

func (w *workload) streamMIH(shape mih.Shape) (kept matches.Digest) {
	ix := mih.NewGrowing(shape, w.rows())
	for row := range w.rows() {
		if ix.AddIfNew(w.code(row)) {
			kept.Add(0, uint64(row), 0)
		}
	}
	return kept
}

// bestGrowingShape tries the stream on each shape that is not far dearer on paper than another.
func (w *workload) bestGrowingShape() (best mih.Shape) {
	const slack = 1.5
	var shapes []mih.Shape
	work := map[mih.Shape]float64{}
	leastWork := math.Inf(1)
	for tables := (w.bits + mih.MaxGrowingWidth - 1) / mih.MaxGrowingWidth; tables <= w.radius+1; tables++ {
		s := mih.Shape{Bits: w.bits, Radius: w.radius, Tables: tables}
		shapes = append(shapes, s)
		work[s], _ = s.Estimate(w.rows() / 2)
		leastWork = min(leastWork, work[s])
	}
	shapes = slices.DeleteFunc(shapes, func(s mih.Shape) bool { return work[s] > slack*leastWork })
	if len(shapes) == 1 {
		return shapes[0]
	}
	least := time.Duration(math.MaxInt64)
	for _, s := range shapes {
		if took := turns.Timed(func() { w.streamMIH(s) }); took < least {
			best, least = s, took
		}
	}
	return best
}
