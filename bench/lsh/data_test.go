package lsh

import (
	"compress/gzip"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// dataFile returns the path of a file in the data folder, or "" if there is none.
func dataFile(name string) string {
	if folder := os.Getenv("COVERLSH_BENCH_DATA"); folder != "" {
		return existing(filepath.Join(folder, name))
	}
	return ""
}

func existing(path string) string {
	if _, err := os.Stat(path); err != nil {
		return ""
	}
	return path
}

// must panics on an error, since data sets and indexes are made once and outlive
// the benchmark that first needed them.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func pick[T any](quick, full T) T {
	if testing.Short() {
		return quick
	}
	return full
}

// queryCount is how many queries a search benchmark cycles through.
func queryCount() int { return pick(100, 500) }

// manyQueries replaces it where a query reads so little that the caches would hold them all.
func manyQueries() int { return pick(1000, 10_000) }

// A cloud is vectors, and queries that are not among them.
type cloud struct {
	dim           int
	base, queries []float32
}

func (c cloud) query(i int) []float32 { return c.queries[i*c.dim:][:c.dim] }

// split takes the queries from the end of the vectors.
func split(dim int, vectors []float32) cloud {
	end := len(vectors) - queryCount()*dim
	return cloud{dim, vectors[:end], vectors[end:]}
}

func readSIFT(path string) cloud {
	const dim = 128
	var vectors []float32
	for line := range strings.Lines(string(must(os.ReadFile(path)))) {
		for _, field := range strings.Fields(line)[:dim] {
			vectors = append(vectors, float32(must(strconv.ParseFloat(field, 32))))
		}
	}
	return split(dim, vectors)
}

func fashionFolder() string {
	if folder := dataFile("fashion-mnist"); folder != "" {
		return folder
	}
	return existing("/usr/share/datasets/fashion-mnist")
}

func readFashion(folder string) cloud {
	const dim, headerBytes = 784, 16
	read := func(name string) []float32 {
		compressed := strings.NewReader(string(must(os.ReadFile(filepath.Join(folder, name)))))
		pixels := must(io.ReadAll(must(gzip.NewReader(compressed))))[headerBytes:]
		vectors := make([]float32, len(pixels))
		for i, pixel := range pixels {
			vectors[i] = float32(pixel)
		}
		return vectors
	}
	return cloud{dim, read("train-images-idx3-ubyte.gz"), read("t10k-images-idx3-ubyte.gz")[:queryCount()*dim]}
}

// onSphere appends a random vector of the given length, added to centre.
func onSphere(dst, centre []float32, length float64, random *rand.Rand) []float32 {
	direction, sum := make([]float64, len(centre)), 0.0
	for i := range direction {
		direction[i] = random.NormFloat64()
		sum += direction[i] * direction[i]
	}
	for i, x := range direction {
		dst = append(dst, centre[i]+float32(x*length/math.Sqrt(sum)))
	}
	return dst
}

// plantedRadius is half the distance between random points of the unit sphere,
// which makes the papers' factor equal to 2.
const plantedRadius = math.Sqrt2 / 2

// sphere is the papers' random instance. Its queries lie on the sphere too.
func sphere(n int) cloud {
	const dim = 128
	random, origin := rand.New(rand.NewPCG(1, uint64(n))), make([]float32, dim)
	base := make([]float32, 0, n*dim)
	for range n {
		base = onSphere(base, origin, 1, random)
	}
	c := cloud{dim: dim, base: base}
	for range queryCount() {
		point, tangent := base[random.IntN(n)*dim:][:dim], onSphere(nil, origin, 1, random)
		along := 0.0
		for i, x := range point {
			along += float64(x * tangent[i])
		}
		sin, cos := math.Sincos(2 * math.Asin(0.999*plantedRadius/2))
		for i, x := range point {
			across := (float64(tangent[i]) - along*float64(x)) / math.Sqrt(1-along*along)
			c.queries = append(c.queries, float32(cos*float64(x)+sin*across))
		}
	}
	return c
}

// cube gives each query a neighbour just within the radius.
func cube(n, dim int, radius float64) cloud {
	random, base := rand.New(rand.NewPCG(2, uint64(dim))), make([]float32, n*dim)
	for i := range base {
		base[i] = random.Float32()
	}
	c := cloud{dim: dim, base: base}
	for range manyQueries() {
		c.queries = onSphere(c.queries, base[random.IntN(n)*dim:][:dim], 0.999*radius, random)
	}
	return c
}
