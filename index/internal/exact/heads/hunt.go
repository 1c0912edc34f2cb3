package heads

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
)

// A judge decides on the rows that pass all bounds.
type judge interface {
	// wants reports whether a row without twins is worth reading.
	wants(row int) bool
	// judge takes a row and its twins, and returns the radius from then on.
	judge(row int, twinned bool) (radius float64)
}

// A hunt is one query on its way through a set.
type hunt struct {
	sketch
	set     *Set
	judge   judge
	first   int  // the places before it are left out
	places  int  // and so are those from here on
	shrinks bool // whether the radius may, so that the likeliest rows should come first

	radius   float64
	reach    float64 // of the query's point
	maxGap   int32   // of a box within reach
	searched int32   // the blocks whose boxes have no greater gap are done
}

// begin starts a hunt whose sketch is drawn.
func (h *hunt) begin(set *Set, places int, radius float64, j judge) {
	h.set = set
	h.judge = j
	h.first, h.places = 0, places
	h.shrinks = false
	h.searched = -1
	for stage := range set.stages() {
		h.aims[stage].Weight = set.weight(stage)
		h.aims[stage].Finish()
	}
	h.setRadius(radius)
}

// end lets go of all that is the caller's.
func (h *hunt) end() {
	h.set = nil
	h.judge = nil
}

// setRadius sets the limits of the bounds. The package's proof explains each term.
func (h *hunt) setRadius(radius float64) {
	// No two points, copies or heads are so far apart.
	const everything = 1 << 20
	set := h.set
	h.radius = radius
	h.reach = everything
	if reach := set.reach(radius); reach < everything {
		h.reach = reach
	}
	for stage, step := range set.steps {
		apart := h.reach + h.errors[stage] + set.errors[stage]
		limit := (apart + restStep + 1) / restStep
		h.aims[stage].Limit = float32(limit * limit * (1 + 0x1p-18))
		if stage == 0 {
			gap := apart * axisLength / float64(step)
			h.maxGap = int32(min(gap*gap+1, math.MaxInt32))
		}
	}
}

// blocks returns the end of those that go through the stages.
func (h *hunt) blocks() int { return h.set.fullBlocks(h.places) }

// fewRows returns how many rows of a block are better tried by their copies than by a further stage.
func (s *Set) fewRows(stage int) int {
	if stage == s.stages()-1 {
		return simd.BlockRows
	}
	return simd.BlockBytes / (s.dim + copyOverhead)
}

var copyOverhead = 200
