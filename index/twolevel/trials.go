package twolevel

import (
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// The chance of a collision depends on the data, and has no formula. Trials measure
// it: each is a stored item, and a query of each kind at exactly the radius from it.
// Which kind is harder depends on the data too, so the worse one counts.
const (
	sideways = iota // in a random direction, the widest angle seen from afar
	inwards         // towards another item, the widest seen from a centre nearby
	kinds

	trialPoints = 1 + kinds
)

// embedTrial writes point i of the trials: an item, its queries, the next item…
func embedTrial(s *space, dst, direction []float32, i int) {
	random := splitmix.New(draw.Stream(s.seed, draw.Trials).Uint64() ^ splitmix.Mix(uint64(i/trialPoints)))
	s.embed(dst, random.IntN(s.rows))
	kind := i%trialPoints - 1
	if kind < 0 {
		return
	}
	if kind == inwards {
		s.embed(direction, random.IntN(s.rows))
		for j, x := range dst {
			direction[j] -= x
		}
	}
	// An equal item gives no direction. One towards a point of a cube is quicker to
	// draw than a Gaussian one, and in few dimensions still points every way.
	if kind == sideways || length(direction) == 0 {
		for j := range direction {
			direction[j] = float32(draw.Signed(random))
		}
	}
	scale := s.radius / length(direction)
	for j, x := range direction {
		dst[j] += float32(float64(x) * scale)
	}
}

func length(vector []float32) float64 {
	var sum float64
	for _, x := range vector {
		sum += float64(float64(x) * float64(x))
	}
	return math.Sqrt(sum)
}

// A score records which trials some table has passed.
type score struct {
	found  [][kinds]bool
	counts [kinds]int
}

func newScore(trials int) *score { return &score{found: make([][kinds]bool, trials)} }

// add runs the trials, as points of its view, on one more table.
func (s *score) add(t *partition, trials []float32) {
	var r ruler
	var stored, probed []uint64
	hashes := func(dst []uint64, i, reach int) []uint64 {
		r.set(pointAt(trials, i))
		return t.hashes(dst[:0], pointAt(trials, i), &r, reach)
	}
	for i := range s.found {
		if !slices.Contains(s.found[i][:], false) {
			continue
		}
		stored = hashes(stored, i*trialPoints, 0)
		for kind, found := range s.found[i] {
			if probed = hashes(probed, i*trialPoints+1+kind, 1); !found && slices.Contains(probed, stored[0]) {
				s.found[i][kind] = true
				s.counts[kind]++
			}
		}
	}
}

func (s *score) recall() float64 { return float64(slices.Min(s.counts[:])) / float64(len(s.found)) }
