package index

import (
	"context"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/bench/internal/library/tree"
	"github.com/coverlsh/coverlsh/bench/internal/turns"
)

// built holds the indexes that the benchmarks of one workload share.
type built map[recipe]library.Index

type recipe struct {
	version library.Version
	opts    library.Options
}

// budgeted returns the options for one thread and a multiple of the codes' size.
func (w *workload) budgeted(times float64) library.Options {
	return library.Options{Bits: w.bits, Radius: w.radius, MaxMemory: int64(times * 8 * float64(len(w.codes))), Workers: 1}
}

func (w *workload) shared(b *testing.B, v library.Version, opts library.Options) library.Index {
	r := recipe{v, opts}
	if w.built[r] == nil {
		ix, err := v.Build(b.Context(), w.codes, opts)
		check(b, err)
		w.built[r] = ix
	}
	return w.built[r]
}

func (w *workload) ours(b *testing.B, budget float64) library.Index {
	return w.shared(b, tree.Version, w.budgeted(budget))
}

func (w *workload) released(b *testing.B, budget float64) library.Index {
	return w.shared(b, release, w.budgeted(budget))
}

// A mode returns a pass over the queries that checks its matches.
type mode func(*testing.B, *workload, library.Index) func()

func singly(b *testing.B, w *workload, ix library.Index) func() {
	return func() {
		d, err := ix.Singly(w.queries, w.radius)
		if err != nil {
			b.Fatal(err)
		}
		w.agree(b, d)
	}
}

func batched(b *testing.B, w *workload, ix library.Index) func() {
	return func() {
		d, err := ix.Batch(context.Background(), w.queries, w.radius)
		if err != nil {
			b.Fatal(err)
		}
		w.agree(b, d)
	}
}

// affordable returns the workload with as many queries as an index answers in the
// given time, judged by a few of them.
func (w *workload) affordable(b *testing.B, ix library.Index, limit time.Duration) *workload {
	few := w.sampled(max(w.count()/200, 1))
	each := turns.Warm(singly(b, few, ix))() / time.Duration(few.count())
	if affordable := int(limit / max(each, 1)); affordable < w.count() {
		return w.sampled(max(affordable, few.count()))
	}
	return w
}

func (w *workload) reportMemory(b *testing.B, ix library.Index, unit string) {
	b.ReportMetric(float64(ix.Memory())/float64(w.rows()), unit)
}

// measure reports the time a query and the memory of one index.
func (w *workload) measure(b *testing.B, m mode, ix library.Index) {
	w.passes(b, m(b, w, ix))
	w.reportMemory(b, ix, "B/code")
}

// compare reports them for two indexes, timed by turns.
func (w *workload) compare(b *testing.B, m mode, ours, other library.Index, otherName string) {
	w.alternate(b, m(b, w, ours), m(b, w, other), otherName)
	w.reportMemory(b, ours, "B/code")
	w.reportMemory(b, other, otherName+"-B/code")
}
