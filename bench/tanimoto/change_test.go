package tanimoto

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/index/tanimoto"
)

// BenchmarkTanimotoChanges times an index that takes its codes one at a time. It runs on one core, so the merges count.
func BenchmarkTanimotoChanges(b *testing.B) {
	for _, s := range sources {
		if s.available() && (s.name == "molecules" || s.name == "sparse2048") {
			b.Run("size="+s.name, func(b *testing.B) { benchmarkChanges(b, s.load(b)) })
		}
	}
}

func benchmarkChanges(b *testing.B, w *workload) {
	run := func(name string, body func(*testing.B)) {
		b.Run(name, func(b *testing.B) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			body(b)
		})
	}
	build := func(b *testing.B) turns.Turn {
		return turns.Cold(func() { w.built(b, w.rows()) })
	}
	for _, writer := range writers {
		run("op=Add/writer="+writer.name, func(b *testing.B) {
			add := turns.Cold(func() { w.addOneByOne(b, w.built(b, 0), w.rows(), writer.burst) })
			turns.Alternate(b, 5, w.rows(), add, build(b), "build")
		})
	}
	for _, q := range queryKinds {
		run("op=Grown"+q.op, func(b *testing.B) { w.versusCompacted(b, q) })
	}
	run("op=AddIfNew", func(b *testing.B) {
		kept := 0
		stream := turns.Cold(func() {
			ix, err := tanimoto.Build(b.Context(), nil, nil, tanimoto.Options{Bits: w.bits})
			check(b, err)
			for row := range w.rows() {
				if _, _, err := ix.AddIfNew(uint64(row), w.code(row), 0.7); err != nil {
					b.Fatal(err)
				}
			}
			kept = ix.Len()
		})
		turns.Alternate(b, 1, w.rows(), stream, build(b), "build")
		b.ReportMetric(float64(kept), "kept")
	})
}

// A writer waits for the merges after each burst of codes. A slow one never outruns them, so it
// gets the most merges, and the most pieces for a query.
var writers = []struct {
	name  string
	burst int
}{{"fast", 1 << 30}, {"slow", slowBurst}}

const slowBurst = 64

// built returns an index of the first codes.
func (w *workload) built(b *testing.B, rows int) *tanimoto.Index {
	ix, err := tanimoto.Build(b.Context(), w.codes[:rows*w.words], nil, tanimoto.Options{Bits: w.bits})
	check(b, err)
	return ix
}

// addOneByOne adds the codes that an index lacks, up to end, and returns once its merges have ended.
func (w *workload) addOneByOne(b *testing.B, ix *tanimoto.Index, end, burst int) {
	goroutines := runtime.NumGoroutine()
	for row := ix.Len(); row < end; row++ {
		if err := ix.Add(uint64(row), w.code(row)); err != nil {
			b.Fatal(err)
		}
		if (row+1)%burst == 0 || row+1 == end {
			for runtime.NumGoroutine() > goroutines { // each merge has a goroutine
				runtime.Gosched()
			}
		}
	}
}

// versusCompacted times queries on an index that a slow writer grows, against one that Build made of the same
// codes, as Compact does. It stops at several sizes in the last half, as the pieces come and go, and reports
// the median and the worst ratio. The times are those at the full size.
func (w *workload) versusCompacted(b *testing.B, q queryKind) {
	const stops, turnsAtStop = 8, 5
	var ratios, grownTimes, compactTimes []float64
	for b.Loop() {
		grown := w.built(b, 0)
		for stop := 1; stop <= stops; stop++ {
			rows := w.rows() * (stops + stop) / (2 * stops)
			w.addOneByOne(b, grown, rows, slowBurst)
			compact := w.built(b, rows)
			for query := range slices.Chunk(w.queries, w.words) {
				if !slices.Equal(q.ask(b, grown, nil, query), q.ask(b, compact, nil, query)) {
					b.Fatal("the grown index gives other answers")
				}
			}
			runtime.GC()
			grownTimes, compactTimes = nil, nil
			for range turnsAtStop {
				grownTimes = append(grownTimes, float64(w.timeQueries(b, grown, q)))
				compactTimes = append(compactTimes, float64(w.timeQueries(b, compact, q)))
			}
			ratios = append(ratios, turns.Median(grownTimes)/turns.Median(compactTimes))
		}
	}
	b.ReportMetric(turns.Median(grownTimes)/float64(w.count()), "ns/op")
	b.ReportMetric(turns.Median(compactTimes)/float64(w.count()), "compact-ns/op")
	b.ReportMetric(turns.Median(ratios), "x-compact")
	b.ReportMetric(slices.Max(ratios), "worst-x-compact")
}

func (w *workload) timeQueries(b *testing.B, ix *tanimoto.Index, q queryKind) time.Duration {
	var matches []tanimoto.Match
	return turns.Warm(func() {
		for query := range slices.Chunk(w.queries, w.words) {
			matches = q.ask(b, ix, matches[:0], query)
		}
	})()
}
