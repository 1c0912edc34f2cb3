package lp

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/lsh/vectortest"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// embeddings returns vectors whose spectrum falls off, each of which is then changed by place.
func embeddings(n, dim int, place func(row int, x float64) float64) []float32 {
	random := vectortest.Random(uint64(dim))
	vectors := make([]float32, n*dim)
	for i := range vectors {
		vectors[i] = float32(place(i/dim, random.NormFloat64()/float64(1+i%dim)))
	}
	return vectors
}

// Each radius is the distance of some vector from the query, or one step less.
func TestBoundsChangeNoAnswer(t *testing.T) {
	const n = 300
	places := map[string]func(row int, x float64) float64{
		"plain":               func(_ int, x float64) float64 { return x },
		"huge":                func(_ int, x float64) float64 { return x * 5e37 },
		"denormal":            func(_ int, x float64) float64 { return x * 1e-42 },
		"far from the origin": func(_ int, x float64) float64 { return x + 1e5 },
		"of many lengths":     func(row int, x float64) float64 { return math.Ldexp(x, row%200-100) },
		"mostly zero":         func(row int, x float64) float64 { return x * float64(row%3/2) },
		"a lattice":           func(_ int, x float64) float64 { return math.Round(3 * x) },
		"one outlier": func(row int, x float64) float64 {
			if row == 7 {
				return x * 1e30
			}
			return x
		},
	}
	backendtest.Each(t, func(t *testing.T) {
		for name, place := range places {
			for _, dim := range []int{3, 45} {
				vectors := embeddings(n+1, dim, place)
				for _, query := range [][]float32{vectors[7*dim:][:dim], vectors[n*dim:]} {
					ranking := vectortest.Within(vectors[:n*dim], query, 2, math.MaxFloat64)
					for _, radius := range []float64{ranking[0].Distance, ranking[20].Distance, math.Nextafter(ranking[20].Distance, 0)} {
						compareWithAScan(t, name, vectors[:n*dim], query, Options{Dim: dim, Radius: radius})
					}
				}
			}
		}
	})
}

func compareWithAScan(t *testing.T, name string, vectors, query []float32, opts Options) {
	store, g, err := prepare(t.Context(), vectors, nil, opts)
	if err != nil {
		t.Fatal(err)
	}
	scan, err := build(t.Context(), store, g, 0, ProbeCells)
	if err != nil {
		t.Fatal(err)
	}
	b, err := newBounds(t.Context(), store)
	if err != nil {
		t.Fatal(err)
	}
	got := vectortest.Index[Match]{Within: withBounds(store, b).Within}.Ask(t, query)
	want := vectortest.Index[Match]{Within: scan.Within}.Ask(t, query)
	if !slices.Equal(got, want) {
		t.Fatalf("%s, %d dimensions, radius %v: got %v, want %v", name, opts.Dim, opts.Radius, got, want)
	}
}

func TestThePlannerTakesBoundsWhereTheyPay(t *testing.T) {
	const n, dim = 3000, 64
	vectors := embeddings(n, dim, func(_ int, x float64) float64 { return x })
	for name, c := range map[string]struct {
		opts   Options
		bounds bool
	}{
		"an ordinary radius": {Options{Radius: 0.7}, true},
		"a tiny radius":      {Options{Radius: 1e-4}, false},
		"all within reach":   {Options{Radius: 100}, false},
		"another norm":       {Options{Radius: 0.7, P: 3}, false},
		"no room":            {Options{Radius: 0.7, MaxMemory: 4*n*dim + 5000}, false},
	} {
		c.opts.Dim = dim
		ix, err := Build(t.Context(), vectors, nil, c.opts)
		if err != nil {
			t.Fatal(err)
		}
		plan := ix.Plan()
		if plan.Bounds != c.bounds || strings.Contains(plan.String(), "bounds") != c.bounds {
			t.Errorf("%s: the plan is %v", name, plan)
		}
		if !c.bounds {
			continue
		}
		stats, err := ix.Explain(vectors[:dim])
		matches := len(vectortest.Within(vectors, vectors[:dim], 2, c.opts.Radius))
		prunes := stats.Scanned == 0 && stats.Candidates >= matches && stats.Candidates < n/10
		if err != nil || plan.Scan || !prunes || stats.Matches != matches {
			t.Errorf("%s: %+v did %+v, with the error %v", name, plan, stats, err)
		}
		// The race detector drops a share of a pool's items, so the best of a few runs counts.
		dst := make([]Match, 0, n)
		least := math.Inf(1)
		for range 20 {
			least = min(least, testing.AllocsPerRun(1, func() { _, _ = ix.Within(dst, vectors[:dim]) }))
		}
		if least != 0 {
			t.Errorf("%s: a query allocates %v times", name, least)
		}
	}
}
