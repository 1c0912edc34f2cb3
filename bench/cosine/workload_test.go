package cosine

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/dataset"
	"github.com/coverlsh/coverlsh/index/cosine"
)

// A workload's vectors have a length of 1, so that a Euclidean index can search them too.
type workload struct {
	dim              int
	vectors, queries []float32
}

func (w *workload) rows() int                { return len(w.vectors) / w.dim }
func (w *workload) count() int               { return len(w.queries) / w.dim }
func (w *workload) vector(row int) []float32 { return w.vectors[row*w.dim:][:w.dim] }

// firstQueries returns n queries, or all if there are fewer.
func (w *workload) firstQueries(n int) []float32 { return w.queries[:min(n, w.count())*w.dim] }

func check(b *testing.B, err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}

// eachSet runs body on the real sets or, in a quick run or without them, on a small one of that kind.
func eachSet(b *testing.B, body func(*testing.B, *workload)) {
	found := false
	for _, name := range []string{"clip512", "passages192"} {
		path := filepath.Join(os.Getenv("COVERLSH_BENCH_DATA"), "vectors", name)
		if _, err := os.Stat(path + ".base.npy"); err == nil && !testing.Short() {
			found = true
			b.Run("size="+name, func(b *testing.B) { body(b, read(b, path)) })
		}
	}
	if !found {
		b.Run("size=decaying128", func(b *testing.B) { body(b, gaussian(128, 5000, 200, 0.7)) })
	}
}

func read(b *testing.B, path string) *workload {
	vectors, dim, err := dataset.ReadVectors(path + ".base.npy")
	check(b, err)
	queries, _, err := dataset.ReadVectors(path + ".queries.npy")
	check(b, err)
	return &workload{dim, normalize(vectors, dim), normalize(queries, dim)}
}

func normalize(vectors []float32, dim int) []float32 {
	for vector := range slices.Chunk(vectors, dim) {
		var squares float64
		for _, x := range vector {
			squares += float64(x) * float64(x)
		}
		scale := 1 / math.Sqrt(squares)
		for i, x := range vector {
			vector[i] = float32(float64(x) * scale)
		}
	}
	return vectors
}

// gaussian draws vectors whose coordinate i has a spread of (i+1)^-decay. Each query is near one of them.
func gaussian(dim, rows, queries int, decay float64) *workload {
	rng := rand.New(rand.NewPCG(1, 2))
	spreads := make([]float64, dim)
	for i := range spreads {
		spreads[i] = math.Pow(float64(i+1), -decay)
	}
	w := &workload{dim: dim, vectors: make([]float32, rows*dim)}
	for i := range w.vectors {
		w.vectors[i] = float32(rng.NormFloat64() * spreads[i%dim])
	}
	for range queries {
		w.queries = w.appendVariant(w.queries, rng, rng.IntN(rows), 0.2)
	}
	normalize(w.vectors, dim)
	normalize(w.queries, dim)
	return w
}

// appendVariant moves a vector by some share of the difference of two others, which keeps the set's spectrum.
func (w *workload) appendVariant(dst []float32, rng *rand.Rand, row int, share float32) []float32 {
	from := w.vector(rng.IntN(w.rows()))
	to := w.vector(rng.IntN(w.rows()))
	for i, x := range w.vector(row) {
		dst = append(dst, x+share*(to[i]-from[i]))
	}
	return dst
}

// thinned returns the workload with one of every so many vectors.
func (w *workload) thinned(every int) *workload {
	thin := &workload{dim: w.dim, queries: w.queries}
	for row := 0; row < w.rows(); row += every {
		thin.vectors = append(thin.vectors, w.vector(row)...)
	}
	return thin
}

// grown returns the workload with variants of each vector.
func (w *workload) grown(times int) *workload {
	rng := rand.New(rand.NewPCG(3, 4))
	vectors := append(make([]float32, 0, times*len(w.vectors)), w.vectors...)
	for i := range (times - 1) * w.rows() {
		vectors = w.appendVariant(vectors, rng, i%w.rows(), 0.3)
	}
	return &workload{w.dim, normalize(vectors, w.dim), w.queries}
}

func (w *workload) options(threshold float64) cosine.Options {
	return cosine.Options{Dim: w.dim, Threshold: threshold, Workers: 1}
}

func (w *workload) build(b *testing.B) *cosine.Index {
	ix, err := cosine.Build(b.Context(), w.vectors, nil, w.options(0))
	check(b, err)
	return ix
}
