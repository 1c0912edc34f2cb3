package heads

import (
	"math"
	"slices"
	"testing"
)

// A census counts the visits of each row. If it has a k, its radius shrinks to the k-th least distance.
type census struct {
	visits    []int
	distances []float64
	radius    float64
	k         int
	seen      []float64
}

func (c *census) Visit(row int) float64 {
	c.visits[row]++
	if c.k > 0 {
		c.seen = append(c.seen, c.distances[row])
		slices.Sort(c.seen)
		if len(c.seen) >= c.k {
			c.radius = c.seen[c.k-1]
		}
	}
	return c.radius
}

// checkNear puts the radius exactly on the distances of some rows.
func checkNear(t *testing.T, s *Searcher, set *Set, query []float32) {
	t.Helper()
	distances := make([]float64, set.vectors.Rows())
	for row := range distances {
		distances[row] = naiveDistance(query, set.vectors.Row(row))
	}
	sorted := slices.Sorted(slices.Values(distances))
	censuses := []census{{radius: 0}, {radius: math.Inf(1)}, {radius: math.Inf(1), k: 3}}
	for _, rank := range []int{0, 1, 2, 5, 11, 30, len(sorted) / 2} {
		censuses = append(censuses, census{radius: sorted[rank]})
	}
	for _, c := range censuses {
		c.visits = make([]int, len(distances))
		c.distances = distances
		s.Near(set, query, c.radius, c.k > 0, &c)
		for row, visits := range c.visits {
			if visits > 1 || visits == 0 && distances[row] <= c.radius {
				t.Fatalf("dimension %d, radius %v, k %d: row %d at %v has %d visits", set.dim, c.radius, c.k, row, distances[row], visits)
			}
		}
	}
}

func TestNear(t *testing.T) {
	var s Searcher
	for _, f := range families {
		t.Run(f.name, func(t *testing.T) {
			for _, dim := range []int{1, 2, 14, 15, 33, 70} {
				v := generate(12, 200, dim, f.fill)
				clear(v.Row(7))
				set := buildStaged(t, v, Euclidean, 3)
				for _, query := range append(queriesFor(v, f), v.Row(7), generate(1, 1, dim, families[4].fill).Row(0)) {
					checkNear(t, &s, set, query)
				}
			}
		})
	}
}

func TestOneOutlierLeavesTheBoundsSharp(t *testing.T) {
	v := generate(14, 256, 20, embedding)
	v.Row(100)[3] = 1e30
	set := buildStaged(t, v, Euclidean, 1)
	var s Searcher
	s.Near(set, v.Row(5), 0.1, false, &census{visits: make([]int, v.Rows())})
	if work := s.Work(); work.Rows != 1 {
		t.Errorf("a query for one row did %+v", work)
	}
}
