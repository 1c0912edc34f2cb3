package index

import (
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/faiss"
	"github.com/coverlsh/coverlsh/bench/internal/matches"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/kernels"
)

// versusPeers times one mode against the release, the SIMD scan of package kernels and FAISS's
// flat index. A call of theirs takes the given number of queries.
func (w *knn) versusPeers(b *testing.B, op string, mode knnMode, perCall int) {
	ours := nearer(w.ix)
	withRelease(b, "vs=release", func(b *testing.B) { w.race(b, mode(b, ours), mode(b, w.released(b, op)), "release") })
	b.Run("vs=scan", func(b *testing.B) { w.race(b, mode(b, ours), w.scan(b, perCall), "scan") })
	if faiss.Present {
		b.Run("impl=faiss", func(b *testing.B) { w.flat(b, perCall) })
	}
}

func (w *knn) scan(b *testing.B, perCall int) func() {
	lists := make([][]kernels.Match, 1)
	return func() {
		var d matches.Digest
		for first := 0; first < w.count(); first += perCall {
			if perCall == 1 {
				lists[0] = kernels.Nearest(lists[0][:0], w.query(first), w.codes, w.k)
			} else {
				lists = kernels.NearestBatch(lists, w.queries[first*w.words:][:perCall*w.words], w.codes, w.words, w.k)
			}
			for i, list := range lists {
				for _, m := range list {
					d.Add(first+i, uint64(m.Row), m.Distance)
				}
			}
		}
		w.agree(b, d)
	}
}

// flat runs FAISS on a few of the queries, as its time is the same for all.
func (w *knn) flat(b *testing.B, perCall int) {
	const queries = 32 // which fill one block of its batches
	pin(b)
	few, want := w.sampled(queries), int64(0)
	for i := range queries {
		for _, m := range nearest(b, w.ix, w.k)(nil, w.query(i)) {
			want += int64(m.Distance)
		}
	}
	pack := func(codes []uint64) []byte {
		packed, err := index.ToBytes(nil, codes, w.bits)
		check(b, err)
		return packed
	}
	ix, packed := faiss.NewFlat(w.bits, pack(w.codes)), pack(few.queries)
	defer ix.Close()
	for b.Loop() {
		if got := ix.Nearest(packed, w.k, perCall); got != want {
			b.Fatalf("its distances add up to %d, and ours to %d", got, want)
		}
	}
	perItem(b, queries)
}
