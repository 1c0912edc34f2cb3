package cosine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/index/cosine"
)

// BenchmarkJoin times Pairs on AVX2, and the other joins against Pairs.
func BenchmarkJoin(b *testing.B) {
	eachSet(b, func(b *testing.B, w *workload) {
		b.Run("op=Pairs", func(b *testing.B) { versusAVX512(b, 1, w.pairs(b, near.threshold)) })
		b.Run("op=Clusters", func(b *testing.B) {
			turns.Alternate(b, 1, 1, w.clusters(b, near.threshold), w.pairs(b, near.threshold), "pairs")
		})
		for _, o := range []op{near, wide} {
			b.Run("op=Dedupe/at="+o.name, func(b *testing.B) {
				turns.Alternate(b, 1, 1, w.dedupe(b, o.threshold), w.pairs(b, o.threshold), "pairs")
			})
		}
		b.Run("op=AddIfNew", func(b *testing.B) {
			turns.Alternate(b, 1, w.rows(), w.stream(b, near.threshold), w.dedupe(b, near.threshold), "dedupe")
		})
	})
}

func (w *workload) clusters(b *testing.B, threshold float64) turns.Turn {
	return turns.Whole(func() {
		_, err := cosine.Clusters(b.Context(), w.vectors, nil, w.options(threshold))
		check(b, err)
	})
}

func (w *workload) dedupe(b *testing.B, threshold float64) turns.Turn {
	return turns.Whole(func() {
		dropped, err := cosine.Dedupe(b.Context(), w.vectors, nil, w.options(threshold))
		check(b, err)
		b.ReportMetric(float64(len(dropped))/float64(w.rows()), "dropped-share")
	})
}

// stream offers each vector to an index that starts empty. Its merges run on another goroutine.
func (w *workload) stream(b *testing.B, threshold float64) turns.Turn {
	return turns.Whole(func() {
		ix := (&workload{dim: w.dim}).build(b)
		for row := range w.rows() {
			_, _, err := ix.AddIfNew(uint64(row), w.vector(row), threshold)
			check(b, err)
		}
		b.ReportMetric(float64(ix.Len()), "kept")
		check(b, ix.Close())
	})
}

// BenchmarkAllMatch times vectors that all match each other, against a tenth of them.
func BenchmarkAllMatch(b *testing.B) {
	const dim = 128
	rows := 200_000
	if testing.Short() {
		rows = 5000
	}
	for _, spread := range []float64{0, 0.1} {
		b.Run(fmt.Sprintf("size=%d/spread=%v", rows, spread), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(5, 6))
			w := &workload{dim: dim, vectors: slices.Repeat([]float32{1}, rows*dim)}
			for i := range w.vectors {
				w.vectors[i] += float32(spread * rng.NormFloat64())
			}
			tenth := w.thinned(10)
			b.Run("op=Dedupe", func(b *testing.B) {
				turns.Alternate(b, rounds, 1, w.dedupe(b, near.threshold), tenth.dedupe(b, near.threshold), "tenth")
			})
			b.Run("op=Clusters", func(b *testing.B) {
				turns.Alternate(b, rounds, 1, w.clusters(b, near.threshold), tenth.clusters(b, near.threshold), "tenth")
			})
		})
	}
}
