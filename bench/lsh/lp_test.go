package lsh

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"gonum.org/v1/gonum/spatial/kdtree"

	"github.com/coverlsh/coverlsh/index/lp"
)

func (p problem) lp(variant lp.Variant) *searcher {
	c, radius := p.load()
	ix := must(lp.Build(context.Background(), c.base, nil, lp.Options{Dim: c.dim, Radius: radius, Variant: variant}))
	s := cloudSearcher(c, ix.Within, ix.Explain)
	s.exact, s.tables, s.memory = true, min(ix.Plan().Hashes, 1), ix.Plan().Memory
	return s
}

// kdtree gives gonum its own point type, back to back in memory, and reuses its keeper.
func (p problem) kdtree() *searcher {
	c, radius := p.load()
	points := func(vectors []float32) kdtree.Points {
		wide, points := make([]float64, len(vectors)), make(kdtree.Points, len(vectors)/c.dim)
		for i, x := range vectors {
			wide[i] = float64(x)
		}
		for i := range points {
			points[i] = wide[i*c.dim : (i+1)*c.dim]
		}
		return points
	}
	base, queries := points(c.base), points(c.queries)
	tree, keeper := kdtree.New(base, false), kdtree.NewDistKeeper(0)
	s := newSearcher(len(c.queries)/c.dim, func(dst []kdtree.Point, i int) ([]kdtree.Point, error) {
		keeper.Heap = append(keeper.Heap[:0], kdtree.ComparableDist{Dist: radius * radius})
		tree.NearestSet(keeper, queries[i])
		for _, found := range keeper.Heap {
			if point, ok := found.Comparable.(kdtree.Point); ok {
				dst = append(dst, point)
			}
		}
		return dst, nil
	}, func(point kdtree.Point) uint64 { return uint64(len(base) - cap(point)/c.dim) }) // its capacity runs to the last point
	s.exact = true
	return s
}

// BenchmarkLP searches uniform points of the unit cube, in the Euclidean norm.
func BenchmarkLP(b *testing.B) {
	const dim, radius = 16, 0.05 // in 16 dimensions, the nearest of a million is about 0.55 away
	const checked = 25           // queries, since a scan of each takes milliseconds
	n := pick(100_000, 1_000_000)
	run := func(name string, dim int, radius float64) {
		p := newProblem(name, func() (cloud, float64) { return cube(n, dim, radius), radius })
		p.truth = sync.OnceValue(func() [][]uint64 { return p.scan().answers(checked) })
		runSearch(b, name+"/impl=lp-probe", func() *searcher { return p.lp(lp.ProbeCells) }, p.truth)
		runSearch(b, name+"/impl=lp-write", func() *searcher { return p.lp(lp.WriteCells) }, p.truth)
		runSearch(b, name+"/impl=scan", p.scan, p.truth)
		runSearch(b, name+"/impl=gonum", p.kdtree, p.truth)
	}
	for _, radius := range pick([]float64{radius}, []float64{0.003, 0.01, 0.025, radius, 0.1, 0.2, 0.4}) {
		run(fmt.Sprintf("op=Radius/size=%d/radius=%g", n, radius), dim, radius)
	}
	for _, dim := range pick(nil, []int{4, 8, 16, 32, 64, 128}) {
		run(fmt.Sprintf("op=Dim/size=%d/dim=%d", n, dim), dim, radius)
	}
}
