package index

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/bench/internal/library/tree"
	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// Each takes its first queries, however far their neighbours are.
var nearestSources = []struct {
	source
	ks []int
}{
	{source{"simhash64", 64, 3, 0, 1024, true}, []int{1, 10}},
	{source{"uniform64-10M", 64, 3, 10_000_000, 256, false}, []int{1, 10}},
	{source{"orb256", 256, 31, 0, 256, false}, []int{2}},
	{source{"text1024", 1024, 128, 0, 256, false}, []int{10}},
	{source{"uniform1024", 1024, 128, 1_000_000, 64, false}, []int{10}},
}

// A knn is a workload with a k, and the indexes that its benchmarks share.
type knn struct {
	*workload
	k    int
	ix   *index.Index
	kth  []int // each query's distance to its k-th nearest
	best map[string]library.Nearer
}

// BenchmarkNearest times the k nearest codes on an index that was planned for them.
func BenchmarkNearest(b *testing.B) {
	for _, s := range nearestSources {
		if (s.n == 0 && !s.onDisk()) || (testing.Short() && !s.quick) {
			continue
		}
		load := lazy(s.load)
		for _, k := range s.ks {
			get := lazy(func(b *testing.B) *knn { return newKNN(b, load(b), k) })
			run := func(op string, body func(*knn, *testing.B)) {
				b.Run(fmt.Sprintf("op=%s/size=%s-k%d", op, s.name, k), func(b *testing.B) { body(get(b), b) })
			}
			run("Single", (*knn).single)
			run("Batch", (*knn).batch)
			run("Changed", (*knn).changed)
			run("Filtered", (*knn).filtered)
			if s.name == "uniform1024" {
				run("Split", (*knn).split)
			}
		}
	}
}

func newKNN(b *testing.B, all *workload, k int) *knn {
	w := &knn{workload: all.sampled(all.count()), k: k, best: map[string]library.Nearer{}}
	w.ix = w.planned(b, 1)
	for i := range w.count() {
		w.kth = append(w.kth, nearest(b, w.ix, k)(nil, w.query(i))[k-1].Distance)
	}
	return w
}

func (w *knn) planned(b *testing.B, workers int) *index.Index {
	return w.build(b, index.Options{Bits: w.bits, Nearest: w.k, Workers: workers})
}

func nearer(ix *index.Index) library.Nearer { return tree.Adapt(ix).(library.Nearer) }

// A knnMode returns a pass over the queries that checks its matches.
type knnMode func(*testing.B, library.Nearer) func()

func (w *knn) singly(b *testing.B, ix library.Nearer) func() {
	return func() {
		d, err := ix.NearestSingly(w.queries, w.k)
		check(b, err)
		w.agree(b, d)
	}
}

func (w *knn) batched(b *testing.B, ix library.Nearer) func() {
	return func() {
		d, err := ix.NearestBatch(b.Context(), w.queries, w.k)
		check(b, err)
		w.agree(b, d)
	}
}

// race times two passes that outrun every cache.
func (w *knn) race(b *testing.B, ours, other func(), otherName string) {
	turns.Alternate(b, queryTurns, w.count(), turns.Whole(ours), turns.Whole(other), otherName)
}

// released returns the release's index at the radius that is best for single queries, or for a batch.
func (w *knn) released(b *testing.B, op string) library.Nearer {
	if len(w.best) > 0 {
		return w.best[op]
	}
	sorted, least := slices.Sorted(slices.Values(w.kth)), map[string]time.Duration{"Single": math.MaxInt64, "Batch": math.MaxInt64}
	far := sorted[len(sorted)*3/4]
	for _, radius := range slices.Compact([]int{w.radius, far * 2 / 3, far * 5 / 6, far, w.bits}) {
		built, err := release.Build(b.Context(), w.codes, library.Options{Bits: w.bits, Radius: radius, Workers: 1})
		check(b, err)
		ix := built.(library.Nearer)
		for op, mode := range map[string]knnMode{"Single": w.singly, "Batch": w.batched} {
			if t := min(turns.Timed(mode(b, ix)), turns.Timed(mode(b, ix))); t < least[op] {
				w.best[op], least[op] = ix, t
			}
		}
	}
	return w.best[op]
}

func (w *knn) single(b *testing.B) {
	w.versusPeers(b, "Single", w.singly, 1)
	b.Run("vs=within", func(b *testing.B) {
		var dst []index.Match
		w.race(b, w.singly(b, nearer(w.ix)), func() {
			for i, radius := range w.kth {
				if dst, _ = w.ix.Within(dst[:0], w.query(i), radius); len(dst) < w.k {
					b.Fatalf("query %d has %d matches", i, len(dst))
				}
			}
		}, "within")
		b.ReportMetric(float64(w.ix.Plan().Memory)/float64(w.rows()), "B/code")
	})
	if w.bits == 1024 && backend.IsAVX512() {
		withRelease(b, "vs=release/impl=avx2", func(b *testing.B) {
			other := w.released(b, "Single")
			defer backend.Use(backend.Use(backend.AVX2))
			w.race(b, w.singly(b, nearer(w.planned(b, 1))), w.singly(b, other), "release")
		})
	}
}

func (w *knn) batch(b *testing.B) { w.versusPeers(b, "Batch", w.batched, w.count()) }

// split times batches of one query on two workers and on one.
func (w *knn) split(b *testing.B) {
	oneByOne := func(ix *index.Index) func() {
		var lists [][]index.Match
		return w.each(b, func(_ []index.Match, query []uint64) []index.Match {
			var err error
			lists, err = ix.NearestBatch(b.Context(), lists, query, w.k)
			check(b, err)
			return lists[0]
		})
	}
	w.race(b, oneByOne(w.planned(b, 2)), oneByOne(w.ix), "one-worker")
}

// viewed returns a batch through a filter, which must give each query k matches.
func (w *knn) viewed(b *testing.B, ix *index.Index, keep func(uint64) bool) func() {
	var lists [][]index.Match
	return func() {
		var err error
		lists, err = ix.Where(keep).NearestBatch(b.Context(), lists, w.queries, w.k)
		if check(b, err); slices.ContainsFunc(lists, func(list []index.Match) bool { return len(list) != w.k }) {
			b.Fatal("an answer is short")
		}
	}
}

// changed times a batch after one code in a hundred has been deleted, and added under a new id.
func (w *knn) changed(b *testing.B) {
	ix := w.planned(b, 1)
	for row := 0; row < w.rows(); row += 100 {
		ix.Delete(uint64(row))
		check(b, ix.Add(uint64(w.rows()+row), w.code(row)))
	}
	for ix.Usage().Merging {
		time.Sleep(time.Millisecond)
	}
	w.race(b, w.viewed(b, ix, nil), w.viewed(b, w.ix, nil), "fresh")
}

// filtered also reports what one call of the filter for each code costs a query of the batch.
func (w *knn) filtered(b *testing.B) {
	for _, keep := range []struct {
		name string
		id   func(uint64) bool
	}{{"half", func(id uint64) bool { return id%2 == 0 }}, {"hundredth", func(id uint64) bool { return id%100 == 0 }}} {
		b.Run("setting="+keep.name, func(b *testing.B) {
			w.race(b, w.viewed(b, w.ix, keep.id), w.viewed(b, w.ix, nil), "fresh")
			calls := turns.Timed(func() {
				for id := range uint64(w.rows()) {
					keep.id(id)
				}
			})
			b.ReportMetric(float64(calls)/float64(w.count()), "calls-ns/op")
		})
	}
}
