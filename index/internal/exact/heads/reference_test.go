package heads

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
)

// naiveSimilarity follows the documented order of the sums, with none of the package's code.
func naiveSimilarity(a, b []float32) float64 {
	sum := func(x, y []float32) float64 {
		var lanes [16]float64
		for i := range x {
			lanes[i%16] += float64(x[i]) * float64(y[i])
		}
		for half := 8; half > 0; half /= 2 {
			for i := range half {
				lanes[i] += lanes[i+half]
			}
		}
		return lanes[0]
	}
	return math.Max(-1, math.Min(1, sum(a, b)/math.Sqrt(sum(a, a)*sum(b, b))))
}

func naiveDistance(a, b []float32) float64 {
	var sum float64
	for i := range a {
		sum += (float64(a[i]) - float64(b[i])) * (float64(a[i]) - float64(b[i]))
	}
	return math.Sqrt(sum)
}

// rank returns all the rows of a piece that it keeps, best first.
func rank(p Piece, query []float32) []Match {
	var all []Match
	for row := range p.Rows {
		match := Match{uint64(row), naiveSimilarity(query, p.Set.vectors.Row(row))}
		if p.Roster != nil {
			if !p.Roster.Keeps(row) {
				continue
			}
			match.ID = p.Roster.ID(row)
		}
		all = append(all, match)
	}
	sort.Slice(all, func(i, j int) bool {
		return all[i].Similarity > all[j].Similarity || all[i].Similarity == all[j].Similarity && all[i].ID < all[j].ID
	})
	return all
}

// answer cuts a ranking down to a query.
func answer(ranked []Match, q Query) []Match {
	count := 0
	for count < min(len(ranked), q.K) && ranked[count].Similarity >= q.Threshold {
		count++
	}
	return ranked[:count]
}

// A family of data fills in one vector, which must not be zero.
type family struct {
	name string
	fill func(r *rand.Rand, vector []float32)
}

func isotropic(r *rand.Rand, vector []float32) {
	for i := range vector {
		vector[i] = float32(r.NormFloat64())
	}
}

// embedding has a mean and a falling spectrum.
func embedding(r *rand.Rand, vector []float32) {
	for i := range vector {
		vector[i] = float32(r.NormFloat64()/float64(1+i*7%len(vector)) + 0.5/math.Sqrt(float64(len(vector))))
	}
}

func scaled(fill func(*rand.Rand, []float32), exponent func(*rand.Rand) int) func(*rand.Rand, []float32) {
	return func(r *rand.Rand, vector []float32) {
		fill(r, vector)
		by := exponent(r)
		for i, x := range vector {
			vector[i] = float32(math.Ldexp(float64(x), by))
		}
		if vector[0] == 0 {
			vector[0] = math.SmallestNonzeroFloat32
		}
	}
}

var families = []family{
	{"embedding", embedding},
	{"isotropic", isotropic},
	{"any length", scaled(embedding, func(r *rand.Rand) int { return r.IntN(260) - 140 })},
	{"denormal", scaled(isotropic, func(*rand.Rand) int { return -146 })},
	{"huge", scaled(isotropic, func(*rand.Rand) int { return 124 })},
	{"one huge coordinate", func(r *rand.Rand, vector []float32) {
		embedding(r, vector)
		if r.IntN(3) == 0 {
			vector[r.IntN(min(len(vector), 5))] = math.MaxFloat32
		}
	}},
	// The heads hold all of these, so that the bounds are tight and most axes degenerate.
	{"plane", func(r *rand.Rand, vector []float32) {
		a, b := r.NormFloat64(), r.NormFloat64()
		for i := range vector {
			vector[i] = float32(a*math.Cos(float64(i)) + b*math.Sin(float64(i)))
		}
	}},
	{"one direction", func(r *rand.Rand, vector []float32) {
		for i := range vector {
			vector[i] = float32(1000 + r.NormFloat64()/1000)
		}
	}},
	{"few values", func(r *rand.Rand, vector []float32) {
		clear(vector)
		for range 3 {
			vector[r.IntN(min(len(vector), 16))]++
		}
	}},
	{"all equal", func(_ *rand.Rand, vector []float32) {
		for i := range vector {
			vector[i] = float32(i) + 0.1
		}
	}},
}

// generate leaves a NaN between the rows, which nothing may read.
func generate(seed uint64, rows, dim int, fill func(*rand.Rand, []float32)) Vectors {
	r := rand.New(rand.NewPCG(seed, uint64(dim)))
	v := Vectors{Dim: dim, Stride: dim + dim%2}
	v.Values = slices.Repeat([]float32{float32(math.NaN())}, rows*v.Stride)
	for row := range rows {
		fill(r, v.Row(row))
	}
	return v
}

// nudged returns a vector near another, by a share of each coordinate.
func nudged(r *rand.Rand, vector []float32, share float64) []float32 {
	near := slices.Clone(vector)
	for i, x := range near {
		if moved := float32(float64(x) * (1 - share*r.Float64())); moved != 0 {
			near[i] = moved
		}
	}
	return near
}

// buildStaged gives a small set as many stages as a large one could have, up to a number.
func buildStaged(t testing.TB, v Vectors, m Metric, stages int) *Set {
	t.Helper()
	set, err := build(context.Background(), v, m, 2, func(_, dim int) int { return min(stages, (dim+31)/32) })
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func whole(set *Set) Piece { return Piece{Set: set, Rows: set.vectors.Rows()} }
