package index

import (
	"runtime"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/matches"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// A search appends the matches of one query.
type search func(dst []index.Match, query []uint64) []index.Match

func within(b *testing.B, ix *index.Index, radius int) search {
	return func(dst []index.Match, query []uint64) []index.Match {
		dst, err := ix.Within(dst, query, radius)
		if err != nil {
			b.Fatal(err)
		}
		return dst
	}
}

func nearest(b *testing.B, ix *index.Index, k int) search {
	return func(dst []index.Match, query []uint64) []index.Match {
		dst, err := ix.Nearest(dst, query, k)
		if err != nil {
			b.Fatal(err)
		}
		return dst
	}
}

// digest runs the first n queries.
func (w *workload) digest(s search, n int) (d matches.Digest) {
	dst := w.dst
	defer func() { w.dst = dst }()
	for i := range n {
		dst = s(dst[:0], w.query(i))
		for _, m := range dst {
			d.Add(i, m.ID, m.Distance)
		}
	}
	return d
}

// agree fails unless every implementation finds the same matches.
func (w *workload) agree(b *testing.B, d matches.Digest) {
	if w.want == nil {
		w.want = &d
	}
	if d != *w.want {
		b.Fatalf("found %+v, but another implementation found %+v", d, *w.want)
	}
}

// passes times whole passes over the queries, as their costs differ widely, and
// reports the time a query.
func (w *workload) passes(b *testing.B, pass func()) {
	runtime.GC()
	pass()
	for b.Loop() {
		pass()
	}
	perItem(b, w.count())
	b.ReportMetric(float64(w.want.Matches)/float64(w.count()), "matches/op")
}

func perItem(b *testing.B, items int) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(items), "ns/op")
}

// each returns a pass over the queries that checks its matches.
func (w *workload) each(b *testing.B, s search) func() {
	return func() { w.agree(b, w.digest(s, w.count())) }
}

func (w *workload) time(b *testing.B, s search) { w.passes(b, w.each(b, s)) }

// sampled returns the workload with few enough queries for a scan of each.
func (w *workload) sampled(queries int) *workload {
	few := *w
	few.queries, few.want = w.queries[:min(queries, w.count())*w.words], nil
	return &few
}

// timeScan times a search whose cost is the same for all queries on a few of them,
// and checks it against another.
func (w *workload) timeScan(b *testing.B, scan, other search) {
	few := w.sampled(min(max(100_000_000/len(w.codes), 4), 200))
	few.agree(b, few.digest(other, few.count()))
	few.time(b, scan)
}

// best names a benchmark that runs on the best back end only.
func best() string { return "impl=" + backend.Current().String() }

// eachBackend is backendtest.Each, but for the best alone in the quick mode.
func eachBackend(b *testing.B, body func(*testing.B)) {
	if testing.Short() {
		b.Run(best(), body)
	} else {
		backendtest.Each(b, body)
	}
}

// lazy returns a function that makes its value once, for the first benchmark that
// the filter lets run.
func lazy[T comparable](create func(*testing.B) T) func(*testing.B) T {
	var value, zero T
	return func(b *testing.B) T {
		if value == zero {
			value = create(b)
		}
		return value
	}
}
