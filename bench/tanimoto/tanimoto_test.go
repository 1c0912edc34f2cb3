package tanimoto

import (
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// A queryKind asks for the k nearest or, if k is 0, for all that reach a threshold.
type queryKind struct {
	op        string
	threshold float64
	k         int
}

var queryKinds = []queryKind{{"T0.7", 0.7, 0}, {"T0.4", 0.4, 0}, {"K10", 0, 10}, {"K1000", 0, 1000}}

func (q queryKind) ask(b *testing.B, ix *tanimoto.Index, dst []tanimoto.Match, query []uint64) []tanimoto.Match {
	var err error
	if q.k > 0 {
		dst, err = ix.Nearest(dst, query, q.k)
	} else {
		dst, err = ix.Within(dst, query, q.threshold)
	}
	if err != nil {
		b.Fatal(err)
	}
	return dst
}

// BenchmarkTanimoto times the index against the scan of rows, on the same back end and one thread.
func BenchmarkTanimoto(b *testing.B) {
	for _, s := range sources {
		if s.available() {
			b.Run("size="+s.name, func(b *testing.B) { benchmarkSet(b, s.load(b), s.name == "molecules") })
		}
	}
}

func benchmarkSet(b *testing.B, w *workload, join bool) {
	opts := tanimoto.Options{Bits: w.bits, Threshold: 0.7, Workers: 1}
	build := func(b *testing.B) *tanimoto.Index {
		ix, err := tanimoto.Build(b.Context(), w.codes, nil, opts)
		check(b, err)
		return ix
	}
	ix, scan := build(b), newRowScan(w)
	b.Run("op=Build", func(b *testing.B) {
		for b.Loop() {
			build(b)
		}
		b.ReportMetric(float64(ix.Memory())/float64(8*len(w.codes)), "x-codes")
	})
	for _, q := range queryKinds {
		b.Run("op="+q.op, func(b *testing.B) {
			eachVectorBackend(b, func(b *testing.B) { w.versusRows(b, ix, scan, q) })
		})
	}
	if join {
		b.Run("op=Pairs", func(b *testing.B) { eachVectorBackend(b, func(b *testing.B) { w.versusQueries(b, ix, opts) }) })
	}
}

// eachVectorBackend leaves out Go, whose scan of rows takes minutes, unless there is no other.
func eachVectorBackend(b *testing.B, body func(*testing.B)) {
	kinds := backendtest.Kinds()
	for _, kind := range kinds[:max(len(kinds)-1, 1)] {
		b.Run("impl="+kind.String(), func(b *testing.B) {
			defer backend.Use(backend.Use(kind))
			body(b)
		})
	}
}

func (w *workload) versusRows(b *testing.B, ix *tanimoto.Index, scan *rowScan, q queryKind) {
	var got, want []tanimoto.Match
	ours := func(query []uint64) { got = q.ask(b, ix, got[:0], query) }
	theirs := func(query []uint64) { want = scan.search(want[:0], query, q.threshold, q.k) }
	matches := 0
	for query := range slices.Chunk(w.queries, w.words) {
		ours(query)
		if theirs(query); !slices.Equal(got, want) {
			b.Fatalf("the index found %d matches, and the scan %d or other ones", len(got), len(want))
		}
		matches += len(got)
	}
	pass := func(search func([]uint64)) turns.Turn {
		return turns.Warm(func() {
			for query := range slices.Chunk(w.queries, w.words) {
				search(query)
			}
		})
	}
	turns.Alternate(b, 3, w.count(), pass(ours), pass(theirs), "rows")
	b.ReportMetric(float64(matches)/float64(w.count()), "matches/op")
}

// versusQueries times Pairs, with its own build, against a query for each code on the built index.
func (w *workload) versusQueries(b *testing.B, ix *tanimoto.Index, opts tanimoto.Options) {
	var pairs, matches int
	join := func() {
		pairs = 0
		for _, err := range tanimoto.Pairs(b.Context(), w.codes, nil, opts) {
			if pairs++; err != nil {
				b.Fatal(err)
			}
		}
	}
	queries := func() {
		var list []tanimoto.Match
		matches = 0
		for code := range slices.Chunk(w.codes, w.words) {
			list, _ = ix.Within(list[:0], code, opts.Threshold)
			matches += max(len(list)-1, 0) // each finds itself, unless it is empty
		}
	}
	if turns.Alternate(b, 1, w.rows(), turns.Whole(join), turns.Whole(queries), "queries"); matches != 2*pairs {
		b.Fatalf("%d pairs, but %d matches", pairs, matches)
	}
	b.ReportMetric(float64(pairs), "pairs")
}
