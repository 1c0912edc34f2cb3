package lp

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectortest"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func TestContract(t *testing.T) {
	t.Run("ProbeCells", func(t *testing.T) { vectortest.Contract(t, vectortest.Adapt(Build, Options{}), 0x5021c502) })
	t.Run("WriteCells", func(t *testing.T) {
		vectortest.Contract(t, vectortest.Adapt(Build, Options{Variant: WriteCells, Projection: Uniform}), 0x5b66496a)
	})
}

var exponents = []float64{1, 1.5, 2, 3, 6.5, math.Inf(1)}

// hashed builds a table, even where the planner would scan.
func hashed(t *testing.T, vectors []float32, opts Options, hashes int) vectortest.Index[Match] {
	t.Helper()
	store, g, err := prepare(t.Context(), vectors, nil, opts)
	if err != nil {
		t.Fatal(err)
	}
	ix, err := build(t.Context(), store, g, hashes, opts.Variant)
	if err != nil {
		t.Fatal(err)
	}
	return vectortest.Index[Match]{Within: ix.Within}
}

func TestAgreesWithAScan(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		random := vectortest.Random(1)
		for i := range 8 * len(exponents) {
			opts := Options{Dim: 1 + random.IntN(20), Seed: uint64(i), P: exponents[i/8], Projection: Projection(i % 2), Variant: Variant(i / 2 % 2)}
			scale := []float64{1, 1e37, 1e-25, 1e-41}[random.IntN(4)]
			data := vectortest.Clusters(random, 200, opts.Dim, 0.05)
			for j := range data {
				data[j] = float32(float64(data[j]-0.5) * 60 * scale)
			}
			opts.Radius = 3 * scale * (0.1 + random.Float64())
			ix := hashed(t, data, opts, random.IntN(5))
			for range 5 {
				query := vectortest.Near(random, vectortest.Pick(random, data, opts.Dim), opts.Radius/8)
				got, want := ix.Ask(t, query), vectortest.Within(data, query, opts.P, opts.Radius)
				// Near ties may round either way.
				slices.SortFunc(got, func(a, b Match) int { return int(a.ID) - int(b.ID) })
				slices.SortFunc(want, func(a, b vectortest.Match) int { return int(a.ID) - int(b.ID) })
				if !slices.EqualFunc(got, want, vectortest.Same) {
					t.Fatalf("%+v: got %v, want %v", opts, got, want)
				}
			}
		}
	})
}

// On a lattice, many matches lie at exactly the radius, differ in a projection by
// all that Hölder's inequality allows, and sit on the borders of cells.
func TestFindsALatticeAtExactlyTheRadius(t *testing.T) {
	for _, c := range []struct {
		p, radius float64
		step      [3]int
	}{{1, 3, [3]int{1, 1, 1}}, {2, 3, [3]int{1, 2, 2}}, {3, 6, [3]int{3, 4, 5}}, {math.Inf(1), 1, [3]int{1, 1, 1}}} {
		for i, unit := range []float64{1, 0x1p100, 0x1p-149, 7} {
			const side = 8
			var data []float32
			for row := range side * side * side {
				for _, x := range [3]int{row % side, row / side % side, row / side / side} {
					data = append(data, float32(float64(x+1<<20)*unit))
				}
			}
			offset := c.step[0] + side*(c.step[1]+side*c.step[2])
			opts := Options{Dim: 3, P: c.p, Radius: c.radius * unit, Variant: Variant(i % 2), Seed: uint64(i)}
			at := hashed(t, data, opts, 4)
			opts.Radius *= 1 - 1e-15
			below := hashed(t, data, opts, 4)
			for row := 0; row < side*side*side; row += 3 {
				if row%side+c.step[0] >= side || row/side%side+c.step[1] >= side || row/side/side+c.step[2] >= side {
					continue
				}
				partner := func(m Match) bool { return m.ID == uint64(row+offset) }
				if query := data[3*row:][:3]; !slices.ContainsFunc(at.Ask(t, query), partner) || slices.ContainsFunc(below.Ask(t, query), partner) {
					t.Fatalf("p = %v, unit %g: row %d is not at exactly the radius from row %d", c.p, unit, row+offset, row)
				}
			}
		}
	}
}

// Each query's step from a vector is the one that moves a hash the most, and the
// radius is its length. Some vectors lie far outside the frame.
func TestFindsTheWorstStepInEveryNorm(t *testing.T) {
	const n, hashes = 60, 3
	random, rounds := vectortest.Random(4), 400
	if testing.Short() {
		rounds = 40
	}
	for round := range rounds {
		p := append(exponents, 1+0x1p-52, 1.01, 17, 1e300)[round%10]
		opts := Options{Dim: 1 + random.IntN(12), P: p, Seed: uint64(round), Projection: Projection(round / 10 % 2), Variant: Variant(round / 20 % 2)}
		scale := []float64{1, 1e33, 1e-30, 1e-42}[random.IntN(4)]
		data := vectortest.Cube(random, n, opts.Dim)
		for i, x := range data {
			if data[i] = float32(float64(x-0.5) * scale); i < 2*opts.Dim {
				data[i] *= 1000
			}
		}
		g, size := newGrid(opts.Dim, p, 1, opts.Projection, draw.Stream(opts.Seed, draw.Hashes)), scale*math.Ldexp(1, -random.IntN(24))
		var queries []float32
		for i, x := range data {
			// Hölder's inequality is tight for a step of |v|^(q−1), with the signs of v.
			column, largest := i/opts.Dim%hashes, 0.0
			for k := range opts.Dim {
				largest = max(largest, math.Abs(float64(g.directions.At(k, column))))
			}
			v := float64(g.directions.At(i%opts.Dim, column))
			queries = append(queries, float32(float64(x)+math.Copysign(size*math.Pow(math.Abs(v)/largest, 1/(p-1)), v)))
		}
		vector := func(vectors []float32, row int) []float32 { return vectors[row*opts.Dim:][:opts.Dim] }
		distances := make([]float64, n)
		for row := range distances {
			distances[row] = vectortest.Distance(vector(data, row), vector(queries, row), p) * (1 + 1e-14)
		}
		opts.Radius = distances[2+random.IntN(n-2)]
		ix := hashed(t, data, opts, hashes)
		for row, distance := range distances {
			found := slices.ContainsFunc(ix.Ask(t, vector(queries, row)), func(m Match) bool { return m.ID == uint64(row) })
			if !found && distance <= opts.Radius || found && distance > opts.Radius*(1+1e-12) {
				t.Fatalf("%+v: row %d at %v: found is %v", opts, row, distance, found)
			}
		}
	}
}

// The radius is a few units in the last place of a coordinate, and the step lies
// along a direction, so it is rounding that decides the cells.
func TestTheMarginCoversRounding(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		random := vectortest.Random(2)
		for _, dim := range []int{1, 2, 16, 300} {
			for _, step := range []float32{0x1p-24, 0x1p-21, 0x1p-12} {
				g := newGrid(dim, math.Inf(1), float64(step), Signs, draw.Stream(uint64(dim), draw.Hashes))
				a, b := make([]float32, dim), make([]float32, dim)
				for trial := range 3000 / dim {
					j := trial % maxHashes
					for i := range a {
						a[i] = g.directions.At(i, j) * (0.5 + 0.49*random.Float32())
						b[i] = a[i] + g.directions.At(i, j)*step
					}
					if ofA, ofB := g.cells(a), g.cells(b); !adjacent(ofA[j], ofB[j]) {
						t.Fatalf("dim %d, step %g: cells %d and %d", dim, step, ofA[j], ofB[j])
					}
				}
			}
		}
	})
}

// Lemmas 1 and 2 of the paper bound how often one hash keeps a vector at c times the radius.
func TestFalsePositivesKeepToThePapersBounds(t *testing.T) {
	const dim, radius, grids = 9, 1e-3, 60
	square := func(x float64) float64 { return x * x }
	differences := map[string]func(random *rand.Rand, i int) float64{
		"one axis": func(_ *rand.Rand, i int) float64 { return float64(1 - min(i, 1)) },
		"two axes": func(_ *rand.Rand, i int) float64 { return float64(1 - min(i/2, 1)) },
		"diagonal": func(*rand.Rand, int) float64 { return 1 },
		"random":   func(random *rand.Rand, _ int) float64 { return random.NormFloat64() },
	}
	for name, difference := range differences {
		for i := range 4 * len(exponents) {
			p, projection, excess := exponents[i/4], Projection(i%2), []float64{1.5, 6}[i/2%2] // c over τ
			tau, bound := math.Sqrt(8), 1-square(1-1/excess)/2
			if projection == Uniform {
				tau, bound = 2*math.Sqrt(3), 1-square(1-1/square(excess))/3
			}
			tau *= max(math.Sqrt(dim), math.Pow(dim, 1-1/p))
			random, kept := vectortest.Random(uint64(i)), 0.0
			for seed := range uint64(grids) {
				g := newGrid(dim, p, radius, projection, draw.Stream(seed, draw.Hashes))
				a, b := vectortest.Cube(random, 1, dim), make([]float32, dim)
				for j := range b {
					b[j] = float32(difference(random, j))
				}
				scale := float32(excess * tau * radius / vectortest.Distance(b, make([]float32, dim), p))
				for j := range b {
					a[j] /= 4
					b[j] = a[j] + b[j]*scale
				}
				ofA, ofB := g.cells(a), g.cells(b)
				for j := range ofA {
					if adjacent(ofA[j], ofB[j]) {
						kept += 1.0 / (grids * maxHashes)
					}
				}
			}
			if kept >= bound {
				t.Errorf("%s, p = %v, projection %d, c = %v τ: %.3f are kept, and the bound is %.3f", name, p, projection, excess, kept, bound)
			}
		}
	}
}

func TestScansWhereHashingCannotPrune(t *testing.T) {
	const n, dim = 5000, 16
	data := vectortest.Cube(vectortest.Random(3), n, dim)
	for _, radius := range []float64{0.01, 1} {
		for _, variant := range []Variant{ProbeCells, WriteCells} {
			ix, err := Build(t.Context(), data, nil, Options{Dim: dim, Radius: radius, Variant: variant, P: 1.9})
			if err != nil {
				t.Fatal(err)
			}
			plan := ix.Plan()
			stats, err := ix.Explain(data[:dim])
			want := Stats{Probes: []int{plan.Cells, 1}[variant], Candidates: min(stats.Candidates, n/50), Matches: 1}
			if radius == 1 {
				want = Stats{Scanned: n, Matches: len(vectortest.Within(data, data[:dim], 1.9, radius))}
			}
			if err != nil || plan.Scan != (radius == 1) || stats != want {
				t.Errorf("radius %v, %v: got %+v and %v, want %+v", radius, plan, stats, err, want)
			}
		}
	}
}

func TestDistancesHaveTheSameBitsEverywhere(t *testing.T) {
	data, answers := vectortest.Portable(50, 7, 0.1), ""
	for _, p := range append(exponents, 1.001, 40) {
		answers += fmt.Sprint(hashed(t, data, Options{Dim: 7, Radius: 1, P: p}, 2).Ask(t, data[:7]))
	}
	vectortest.CheckFingerprint(t, answers, 0xd896f7a0)
}

func TestNames(t *testing.T) {
	if got := fmt.Sprint(Signs, Uniform, Projection(2), ProbeCells, WriteCells, Variant(9)); got != "Signs Uniform Projection(2) ProbeCells WriteCells Variant(9)" {
		t.Error(got)
	}
}

func TestRefusesOptions(t *testing.T) {
	for _, opts := range []Options{{P: 0.5}, {P: math.NaN()}, {P: math.Inf(-1)}, {Projection: 2}, {Variant: 2}} {
		opts.Dim = 1
		if _, err := Build(t.Context(), nil, nil, opts); !errors.Is(err, ErrOptions) {
			t.Errorf("%+v: %v", opts, err)
		}
	}
}
