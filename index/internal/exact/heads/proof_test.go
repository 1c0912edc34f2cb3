package heads

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
)

// tightSets returns three sets of the same vectors. The heads of the first two hold all of each vector, and
// those of the last have nothing but its rest.
func tightSets(t *testing.T, v Vectors) map[string]*Set {
	frozen := buildStaged(t, v, Euclidean, 3)
	tail := NewTail(v, Euclidean, frozen)
	tail.Insert(0, v.Rows())

	blind := frozen.clone()
	clear(blind.panels)
	rests := newSet(blind, v, v.Rows())
	rests.fill(new(writer), 0, v.Rows(), func(place int) int { return place })
	return map[string]*Set{"frozen": frozen, "tail": tail, "rests": rests}
}

// TestBoundsAreTight has pairs of rows at exactly the radius, and no other row near. So one is lost if the
// allowance of any bound is too small. A query's sketch is drawn, or else recalled as in a join.
func TestBoundsAreTight(t *testing.T) {
	var s Searcher
	r := rand.New(rand.NewPCG(5, 6))
	for _, dim := range []int{1, 3, 14, 32, 64, 96} {
		v := generate(13, 320, dim, isotropic)
		for row := 1; row < v.Rows(); row += 2 {
			copy(v.Row(row), nudged(r, v.Row(row-1), math.Ldexp(1, -r.IntN(12))))
		}
		for name, set := range tightSets(t, v) {
			h := &s.start(1)[0]
			check := func(how string, row int) {
				partner := row ^ 1
				c := census{visits: make([]int, v.Rows()), radius: naiveDistance(v.Row(row), v.Row(partner))}
				h.begin(set, set.places, c.radius, &relay{set, &c})
				h.prepare(set.stages()) // or a lone block would skip the later ones
				s.run(h)
				if c.visits[partner] != 1 {
					t.Fatalf("%s, %s, dimension %d: row %d at the radius %v has %d visits", name, how, dim, partner, c.radius, c.visits[partner])
				}
			}
			for place := range set.fullBlocks(set.places) * simd.BlockRows {
				row, _ := set.rowAt(place)
				h.draw(&set.frame, v.Row(row))
				check("drawn", row)
				h.sketch = sketch{}
				set.recall(&h.sketch, place)
				check("recalled", row)
			}
		}
	}
}

// TestPointsAreWithinReach tests the first step of the proof alone, as the allowances of the later ones would hide a fault in it.
func TestPointsAreWithinReach(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 10))
	for _, f := range families {
		const dim = 50
		v := generate(20, 100, dim, f.fill)
		set := buildStaged(t, v, Euclidean, 0)
		point := func(vector []float32) (coordinates []float32) {
			var s sketch
			s.draw(&set.frame, vector)
			for _, x := range s.point {
				coordinates = append(coordinates, float32(x))
			}
			return coordinates
		}
		for row := range v.Rows() {
			a, b := v.Row(row), nudged(r, v.Row(row), math.Ldexp(1, -row%20))
			if apart, reach := naiveDistance(point(a), point(b)), set.reach(naiveDistance(a, b)); apart > reach {
				t.Fatalf("%s: the points of row %d are %v apart, beyond %v", f.name, row, apart, reach)
			}
		}
	}
}

// TestAxesLengthenNothing tests the premise of the third step, by Gershgorin's theorem in plain integers.
func TestAxesLengthenNothing(t *testing.T) {
	for _, f := range families {
		const dim = 70
		set := buildStaged(t, generate(21, 100, dim, f.fill), Cosine, 3)
		axes := make([][dim]int64, set.stages()*simd.StageAxes)
		for number := range axes {
			panel := set.panel(number / simd.StageAxes)
			for i := range dim {
				axes[number][i] = int64(panel[simd.PanelIndex(number%simd.StageAxes, i)])
			}
		}
		for number := range axes {
			var sum int64
			for other := range axes {
				var product int64
				for i := range dim {
					product += axes[number][i] * axes[other][i]
				}
				sum += max(product, -product)
			}
			if sum > 1<<30 {
				t.Fatalf("%s: the products of axis %d add up to %d", f.name, number, sum)
			}
		}
	}
}
