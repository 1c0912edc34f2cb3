// Package vectortest has the data, the naive reference and the contract that the
// tests of the vector indexes share. It uses nothing of what they test.
package vectortest

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// A Match is the shape of each index's own.
type Match = struct {
	ID       uint64
	Distance float64
}

// Random returns a seeded generator.
func Random(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 7)) }

// Cube returns n uniform vectors of the unit cube.
func Cube(random *rand.Rand, n, dim int) []float32 {
	vectors := make([]float32, n*dim)
	for i := range vectors {
		vectors[i] = random.Float32()
	}
	return vectors
}

// Portable returns n vectors of the unit cube, in groups of ten whose coordinates
// differ by up to spread. Unlike Clusters, they are the same on every platform.
func Portable(n, dim int, spread float32) []float32 {
	vectors := Cube(Random(9), n, dim)
	for i := range vectors {
		if first := i/dim/10*10*dim + i%dim; i != first {
			vectors[i] = vectors[first] + float32(spread*vectors[i])
		}
	}
	return vectors
}

// Clusters returns n vectors, in groups of about ten that lie within about spread
// of a point of the unit cube.
func Clusters(random *rand.Rand, n, dim int, spread float64) (vectors []float32) {
	centres := Cube(random, n/10, dim)
	for range n {
		vectors = append(vectors, Near(random, Pick(random, centres, dim), spread*random.Float64())...)
	}
	return vectors
}

// Pick returns one of the vectors.
func Pick(random *rand.Rand, vectors []float32, dim int) []float32 {
	return vectors[random.IntN(len(vectors)/dim)*dim:][:dim]
}

// Near returns a vector at a Euclidean distance from another, in a random direction.
func Near(random *rand.Rand, vector []float32, distance float64) []float32 {
	near := make([]float32, len(vector))
	for i := range near {
		near[i] = float32(random.NormFloat64())
	}
	scale := distance / Distance(near, make([]float32, len(near)), 2)
	for i, x := range vector {
		near[i] = float32(float64(x) + float64(near[i])*scale)
	}
	return near
}

// Distance is the l_p distance, by its definition.
func Distance(a, b []float32, p float64) float64 {
	var sum, largest float64
	gap := func(i int) float64 { return math.Abs(float64(a[i]) - float64(b[i])) }
	if p == 2 {
		for i := range a {
			sum += gap(i) * gap(i)
		}
		return math.Sqrt(sum)
	}
	for i := range a {
		largest = max(largest, gap(i))
	}
	if largest == 0 || math.IsInf(p, 1) {
		return largest
	}
	for i := range a {
		sum += math.Pow(gap(i)/largest, p)
	}
	return largest * math.Pow(sum, 1/p)
}

// Within is a radius query by brute force, with row numbers for ids.
func Within(vectors, query []float32, p, radius float64) (matches []Match) {
	for row := range len(vectors) / len(query) {
		vector := vectors[row*len(query):][:len(query)]
		if math.Abs(float64(vector[0])-float64(query[0])) > radius {
			continue
		}
		if d := Distance(vector, query, p); d <= radius {
			matches = append(matches, Match{uint64(row), d})
		}
	}
	slices.SortStableFunc(matches, func(a, b Match) int { return cmp.Compare(a.Distance, b.Distance) })
	return matches
}

// Same reports whether two matches are equal but for rounding.
func Same[M ~Match](got M, want Match) bool {
	return Match(got).ID == want.ID && math.Abs(Match(got).Distance-want.Distance) <= 1e-12*want.Distance
}

// Queries returns n queries, each at a distance from one of the vectors.
func Queries(vectors []float32, n, dim int, distance float64) (queries [][]float32) {
	random := Random(uint64(n))
	for range n {
		queries = append(queries, Near(random, Pick(random, vectors, dim), distance))
	}
	return queries
}
