package crowd

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/shared/forest"
)

// A plane is points that match within a distance of 1. It counts what it measures.
type plane struct {
	points   [][2]float64
	measured int
}

func (p *plane) distance(a, b uint32) float64 {
	x, y := p.points[a][0]-p.points[b][0], p.points[a][1]-p.points[b][1]
	return math.Sqrt(x*x + y*y)
}

func (p *plane) Radius() float64 { return 1 }

func (p *plane) Near(dst []Neighbor, queries, items []uint32, reach float64) []Neighbor {
	p.measured += len(queries) * len(items)
	for q, query := range queries {
		for i, item := range items {
			if d := p.distance(query, item); d <= reach {
				dst = append(dst, Neighbor{Query: uint32(q), Item: uint32(i), Distance: d, Matches: d <= 1})
			}
		}
	}
	return dst
}

// scatter adds points within a square.
func (p *plane) scatter(rng *rand.Rand, n int, corner, side float64) {
	for range n {
		p.points = append(p.points, [2]float64{corner + side*rng.Float64(), corner + side*rng.Float64()})
	}
}

func (p *plane) join(f forest.Forest, items []uint32) {
	for i, a := range items {
		for _, b := range items[:i] {
			if p.distance(a, b) <= 1 {
				f.Connect(a, b)
			}
		}
	}
}

// all returns the numbers of the points, which is what a new forest holds.
func (p *plane) all() []uint32 { return forest.New(len(p.points)) }

func TestConnectLeavesTheClustersWhole(t *testing.T) {
	taken := 0
	for seed := range uint64(30) {
		rng, p := rand.New(rand.NewPCG(seed, 1)), &plane{}
		for range 4 {
			p.scatter(rng, 70+rng.IntN(150), 6*rng.Float64(), 2*rng.Float64())
		}
		p.scatter(rng, 40, -1, 10)
		got, want := forest.New(len(p.points)), forest.New(len(p.points))
		rest, err := Connect(t.Context(), p, p.all(), got)
		if err != nil {
			t.Fatal(err)
		}
		taken += len(p.points) - len(rest)
		p.join(got, rest)
		p.join(want, p.all())
		for _, item := range p.all() {
			if got.Root(item) != want.Root(item) {
				t.Fatalf("seed %d: point %d is with %d, not %d", seed, item, got.Root(item), want.Root(item))
			}
		}
	}
	if taken < 30*200 {
		t.Errorf("crowds took only %d points", taken)
	}
}

func TestCrowdsTakeLinearWork(t *testing.T) {
	const size, others = 10_000, 5000
	rng, p := rand.New(rand.NewPCG(1, 2)), &plane{}
	p.scatter(rng, size, 0, 0.7) // these all match each other
	p.scatter(rng, size, 10, 2)  // and these only in part
	p.scatter(rng, others, 20, 1e6)
	rest, err := Connect(t.Context(), p, p.all(), forest.New(len(p.points)))
	if err != nil || len(rest) > others+size/20 || p.measured > 200*len(p.points) {
		t.Errorf("%d points are left after %d comparisons, with the error %v", len(rest), p.measured, err)
	}
}
