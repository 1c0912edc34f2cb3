package lsh

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/coverlsh/coverlsh/index/pstable"
	"github.com/coverlsh/coverlsh/index/twolevel"
)

// A problem is a cloud and a radius, made on first use.
type problem struct {
	name  string
	load  func() (cloud, float64)
	truth func() [][]uint64
}

func newProblem(name string, load func() (cloud, float64)) problem {
	p := problem{name: name, load: sync.OnceValues(load)}
	p.truth = sync.OnceValue(func() [][]uint64 { return p.scan().answers(queryCount()) })
	return p
}

func (p problem) scan() *searcher { return p.pstable(1) }

func (p problem) pstable(recall float64) *searcher {
	c, radius := p.load()
	ix := must(pstable.Build(context.Background(), c.base, nil, pstable.Options{Dim: c.dim, Radius: radius, Recall: recall}))
	s := cloudSearcher(c, ix.Within, ix.Explain)
	s.tables, s.memory = ix.Plan().Tables, ix.Plan().Memory
	return s
}

func (p problem) twolevel(recall float64) *searcher {
	c, radius := p.load()
	ix := must(twolevel.Build(context.Background(), c.base, nil, twolevel.Options{Dim: c.dim, Radius: radius, Recall: recall}))
	s := cloudSearcher(c, ix.Within, ix.Explain)
	s.tables, s.memory = ix.Plan().Tables, ix.Plan().Memory
	return s
}

// tenNeighbours returns the radius within which the queries have ten matches on average.
func tenNeighbours(c cloud) (cloud, float64) {
	ctx, wanted := context.Background(), 10*queryCount()
	scan := must(pstable.BuildLadder(ctx, c.base, nil, 1, pstable.Options{Dim: c.dim, Recall: 1}))
	nearest := make([]float64, 15)
	for i := range nearest {
		nearest[i] = nearestDistance(scan, c.query(i))
	}
	slices.Sort(nearest)
	for radius := 1.2 * nearest[len(nearest)/2]; ; radius *= 1.2 {
		ix := must(pstable.Build(ctx, c.base, nil, pstable.Options{Dim: c.dim, Radius: radius, Recall: 1}))
		var distances []float64
		for i := range queryCount() {
			for _, m := range must(ix.Within(nil, c.query(i))) {
				distances = append(distances, m.Distance)
			}
		}
		if slices.Sort(distances); len(distances) >= wanted {
			return c, distances[wanted-1]
		}
	}
}

func planted(n int) problem {
	return newProblem("planted", func() (cloud, float64) { return sphere(n), plantedRadius })
}

var problems = sync.OnceValue(func() []problem {
	all := []problem{planted(pick(1<<14, 1<<16))}
	if path := dataFile("public/sift5k.tsv"); path != "" {
		all = append(all, newProblem("sift5k", func() (cloud, float64) { return tenNeighbours(readSIFT(path)) }))
	}
	if folder := fashionFolder(); folder != "" && !testing.Short() {
		all = append(all, newProblem("fashion", func() (cloud, float64) { return tenNeighbours(readFashion(folder)) }))
	}
	return all
})

// A scheme builds a searcher for a problem and a recall.
type scheme func(problem, float64) *searcher

func runRecalls(b *testing.B, p problem, name string, build scheme) {
	for _, recall := range pick([]float64{0.9}, []float64{0.5, 0.9, 0.99}) {
		runSearch(b, fmt.Sprintf("op=Within/size=%s/impl=%s-%g%%", p.name, name, 100*recall), func() *searcher { return build(p, recall) }, p.truth)
	}
	if testing.Short() {
		return
	}
	b.Run(fmt.Sprintf("op=Build/size=%s/impl=%s-90%%", p.name, name), func(b *testing.B) {
		p.load()
		for b.Loop() {
			build(p, 0.9)
		}
	})
}

// runExponent reports two exponents. The papers' rho is ln p₁ / ln p₂, from the rates
// at which one table gives a match and any other vector, at the largest size. The
// growth is the slope of a query's probes and candidates against the number of
// vectors, both in logarithms. Its time is that of all the builds.
func runExponent(b *testing.B, name string, build scheme) {
	if testing.Short() {
		return
	}
	for _, p := range problems() {
		sizes, at := []int{1 << 14, 1 << 15, 1 << 16, 1 << 17, 1 << 18}, planted
		switch p.name {
		case "sift5k":
			continue // too small to halve
		case "fashion":
			sizes, at = []int{7500, 15000, 30000, 60000}, p.prefix
		}
		b.Run(fmt.Sprintf("op=Exponent/size=%s/impl=%s", p.name, name), func(b *testing.B) {
			var x, y []float64
			for b.Loop() {
				for _, n := range sizes {
					smaller := at(n)
					metrics := build(smaller, 0.9).metrics(smaller.truth())
					x, y = append(x, math.Log(float64(n))), append(y, math.Log(metrics["probes/op"]+metrics["compared/op"]))
					perTable := func(share float64) float64 { return math.Log(1 - math.Pow(1-share, 1/metrics["tables"])) }
					strangers := metrics["compared/op"] - metrics["recall"]*metrics["matches/op"]
					b.ReportMetric(perTable(metrics["recall"])/perTable(strangers/float64(n)), "rho")
					for _, unit := range []string{"tables", "compared/op", "recall"} {
						b.ReportMetric(metrics[unit], fmt.Sprintf("%s@%d", unit, n))
					}
				}
			}
			_, slope := stat.LinearRegression(x, y, nil, false)
			b.ReportMetric(slope, "growth")
		})
	}
}

// prefix returns the problem for the first n vectors, at the same radius.
func (p problem) prefix(n int) problem {
	return newProblem(p.name, func() (cloud, float64) {
		c, radius := p.load()
		c.base = c.base[:n*c.dim]
		return c, radius
	})
}

func BenchmarkPStable(b *testing.B) {
	for _, p := range problems() {
		runSearch(b, "op=Within/size="+p.name+"/impl=scan", p.scan, p.truth)
		runRecalls(b, p, "pstable", problem.pstable)
		if p.name == "fashion" {
			runLadder(b, p)
		}
	}
	runExponent(b, "pstable", problem.pstable)
}

// runLadder also reports the share of the answers that are within the factor.
func runLadder(b *testing.B, p problem) {
	const factor = 1.5
	prepare := sync.OnceValues(func() (*pstable.Ladder, float64) {
		c, _ := p.load()
		build := func(c cloud, factor, recall float64) *pstable.Ladder {
			return must(pstable.BuildLadder(context.Background(), c.base, nil, factor, pstable.Options{Dim: c.dim, Recall: recall}))
		}
		ladder, scan, good := build(c, factor, 0.9), build(c, 1, 1), 0
		for i := range queryCount() {
			if nearestDistance(ladder, c.query(i)) <= factor*nearestDistance(scan, c.query(i)) {
				good++
			}
		}
		return ladder, float64(good) / float64(queryCount())
	})
	b.Run(fmt.Sprintf("op=ApproxNearest/size=%s/impl=ladder-%g", p.name, factor), func(b *testing.B) {
		c, _ := p.load()
		ladder, share := prepare()
		for i := 0; b.Loop(); i++ {
			nearestDistance(ladder, c.query(i%queryCount()))
		}
		b.ReportMetric(share, "recall")
	})
}

func nearestDistance(l *pstable.Ladder, query []float32) float64 {
	match, _, err := l.ApproxNearest(query)
	return must(match, err).Distance
}

func BenchmarkTwoLevel(b *testing.B) {
	for _, p := range problems() {
		runRecalls(b, p, "twolevel", problem.twolevel)
	}
	runExponent(b, "twolevel", problem.twolevel)
}
