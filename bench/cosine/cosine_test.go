package cosine

import (
	"fmt"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/faissfloat"
	"github.com/coverlsh/coverlsh/bench/internal/library/tree"
	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/index/cosine"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// rounds is how often each side takes its turn.
const rounds = 3

// BenchmarkQuery times queries against scans, and on AVX2. Like all here, it runs on one thread.
func BenchmarkQuery(b *testing.B) {
	eachSet(b, func(b *testing.B, w *workload) {
		ix := w.build(b)
		for _, o := range []op{near, wide, nearest, nearestBatch} {
			b.Run("op="+o.name, func(b *testing.B) {
				ours := w.ours(b, ix, o)
				if o == near {
					b.Run("vs=scan", func(b *testing.B) { w.versusScan(b, ours, w.scan(b, o), "scan") })
				}
				if release != nil && o == near {
					b.Run("vs=release", func(b *testing.B) { w.versusScan(b, ours, w.lp(b, release, o), "release") })
				}
				if release != nil && o == nearest { // which lp cannot find
					b.Run("vs=release", func(b *testing.B) {
						turns.Alternate(b, rounds, w.count(), w.turn(ours), w.scanTurn(w.lp(b, release, near)), "release")
					})
				}
				versusAVX512(b, w.count(), w.turn(ours))
			})
		}
	})
}

func (w *workload) versusScan(b *testing.B, ours, scan side, name string) {
	few := w.firstQueries(100)
	agree(b, ours(few), scan(few))
	turns.Alternate(b, rounds, w.count(), w.turn(ours), w.scanTurn(scan), name)
	b.ReportMetric(ours(w.queries)/float64(w.count()), "matches/op")
}

// versusAVX512 times a turn on AVX2, if the CPU has both.
func versusAVX512(b *testing.B, items int, turn turns.Turn) {
	if backend.IsAVX512() {
		b.Run("impl=avx2", func(b *testing.B) { turns.Alternate(b, rounds, items, onAVX2(turn), turn, "avx512") })
	}
}

// BenchmarkLP times package lp on the same vectors, against the release's.
func BenchmarkLP(b *testing.B) {
	if release == nil {
		b.Skip("it needs -against")
	}
	eachSet(b, func(b *testing.B, w *workload) {
		w.versusScan(b, w.lp(b, tree.Version, near), w.lp(b, release, near), "release")
	})
}

// BenchmarkFAISS times each op against the best exact index of FAISS for it, which the row names.
func BenchmarkFAISS(b *testing.B) {
	if len(faissfloat.Settings()) == 0 {
		b.Skip("it needs the tag faiss")
	}
	eachSet(b, func(b *testing.B, w *workload) {
		ops := []op{near, wide, nearest, nearBatch, nearestBatch}
		ix := w.build(b)
		peer := w.newFAISS(ops)
		for _, o := range ops {
			b.Run(fmt.Sprintf("op=%s/vs=%s", o.name, peer.best[o]), func(b *testing.B) {
				ours := w.ours(b, ix, o)
				turns.Alternate(b, rounds, w.count(), w.turn(ours), peer.turn(b, o, ours(w.queries)), "faiss")
			})
		}
		// FAISS has no join. It is granted one at half the time of a batch of all the vectors.
		b.Run(fmt.Sprintf("op=Pairs/vs=%s", peer.best[nearBatch]), func(b *testing.B) {
			batch := peer.turn(b, nearBatch, w.ours(b, ix, nearBatch)(w.queries))
			join := func() time.Duration { return batch() * time.Duration(w.rows()) / time.Duration(2*w.count()) }
			turns.Alternate(b, rounds, 1, w.pairs(b, near.threshold), join, "faiss")
		})
	})
}

// pairs times Pairs, with its own build.
func (w *workload) pairs(b *testing.B, threshold float64) turns.Turn {
	return turns.Whole(func() {
		count := 0
		for _, err := range cosine.Pairs(b.Context(), w.vectors, nil, w.options(threshold)) {
			check(b, err)
			count++
		}
		b.ReportMetric(float64(count), "pairs")
	})
}

// BenchmarkIsotropic times vectors that have no principal axes, against a scan.
func BenchmarkIsotropic(b *testing.B) {
	sizes := [][2]int{{192, 100_000}, {512, 24_000}}
	if testing.Short() {
		sizes = [][2]int{{128, 5000}}
	}
	for _, size := range sizes {
		b.Run(fmt.Sprintf("size=%dx%d", size[1], size[0]), func(b *testing.B) {
			w := gaussian(size[0], size[1], 100, 0)
			ix := w.build(b)
			scan := w.scan(b, near)
			b.Run("op="+near.name, func(b *testing.B) { w.versusScan(b, w.ours(b, ix, near), scan, "scan") })
			b.Run("op="+nearest.name, func(b *testing.B) {
				turns.Alternate(b, rounds, w.count(), w.turn(w.ours(b, ix, nearest)), w.scanTurn(scan), "scan")
			})
		})
	}
}

// BenchmarkBuild times Build against one query's scan, and reports the index's memory against the floats.
func BenchmarkBuild(b *testing.B) {
	eachSet(b, func(b *testing.B, w *workload) {
		var ix *cosine.Index
		scans := w.scanTurn(w.scan(b, near))
		oneScan := func() time.Duration { return scans() / time.Duration(w.count()) }
		turns.Alternate(b, rounds, 1, turns.Cold(func() { ix = w.build(b) }), oneScan, "scan")
		b.ReportMetric(float64(ix.Memory())/float64(4*len(w.vectors)), "x-floats")
	})
}

// BenchmarkScale times a set against a tenth of it, and the set grown to ten times as many against itself.
func BenchmarkScale(b *testing.B) {
	eachSet(b, func(b *testing.B, w *workload) {
		b.Run("rows=all", func(b *testing.B) { compareSizes(b, w, w.thinned(10)) })
		b.Run("rows=grown", func(b *testing.B) { compareSizes(b, w.grown(10), w) })
	})
}

func compareSizes(b *testing.B, large, small *workload) {
	largeIndex := large.build(b)
	smallIndex := small.build(b)
	for _, o := range []op{near, nearest} {
		b.Run("op="+o.name, func(b *testing.B) {
			turns.Alternate(b, rounds, large.count(), large.turn(large.ours(b, largeIndex, o)), small.turn(small.ours(b, smallIndex, o)), "tenth")
			b.ReportMetric(float64(largeIndex.Memory())/float64(smallIndex.Memory()), "x-memory")
		})
	}
}
