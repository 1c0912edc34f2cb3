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

	aimed    int // how many stages have their aims ready
	glance   simd.Glance
	radius   float64
	reach    float64 // of the query's point
	maxGap   int32   // of a box within reach
	searched int32   // the blocks whose boxes have no greater gap are done

	screening, sifting trial
	isSeeding          bool // if so the radius is too wide yet to judge the stages by
}

// begin starts a hunt whose sketch is drawn.
func (h *hunt) begin(set *Set, places int, radius float64, j judge) {
	h.set = set
	h.judge = j
	h.first, h.places = 0, places
	h.shrinks = false
	h.searched = -1
	h.isSeeding = false
	h.screening, h.sifting = trial{}, trial{}
	h.aimed = 0
	h.setRadius(radius)
	h.prepare(min(set.stages(), 1))
}

// prepare makes the aims of the first stages ready.
func (h *hunt) prepare(stages int) {
	for ; h.aimed < stages; h.aimed++ {
		if h.stages == h.aimed {
			h.drawStage(&h.set.frame)
		}
		h.aims[h.aimed].Weight = h.set.weight(h.aimed)
		h.aims[h.aimed].Finish()
		h.limit(h.aimed)
	}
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
	for stage := range h.aimed {
		h.limit(stage)
	}
}

// limit sets that of a stage, and with the first those of the boxes and the screens.
func (h *hunt) limit(stage int) {
	apart := h.reach + h.errors[stage] + h.set.errors[stage]
	rests := (apart + restStep + 1) / restStep
	h.aims[stage].Limit = float32(rests * rests * (1 + 0x1p-18))
	if stage > 0 {
		return
	}
	square := func(steps float64) int32 { return int32(min(steps*steps+1, 1<<30)) }
	perStep := axisLength / float64(h.set.steps[0])
	h.maxGap = square(apart * perStep)
	h.glance.Set(&h.brief, square(h.reach*perStep+2*mostRounding*math.Sqrt(float64(len(h.brief)))))
}

// blocks returns the end of those that go through the stages.
func (h *hunt) blocks() int { return h.set.fullBlocks(h.places) }
