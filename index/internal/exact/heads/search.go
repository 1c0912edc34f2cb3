package heads

import (
	"math"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Work counts what a search has read.
type Work struct {
	Blocks int // stages of blocks
	Copies int
	Rows   int // that passed all bounds
}

// A Searcher is the scratch space for one search at a time. Its zero value is ready, and it holds no set between calls.
type Searcher struct {
	sieve      *simd.Sieve
	point      []int16
	gaps       []int32
	places     []uint32
	dots       []int32
	candidates []uint64 // a bound on the distance of a place, above the place
	work       Work

	hunts    []hunt
	rankings []ranking
	relay    relay
	batch    *batch
}

// Work returns that of the last call.
func (s *Searcher) Work() Work { return s.work }

var (
	// pickBlocks is how many boxes are tried at once.
	pickBlocks = 128
	// shrinkBlocks is how many blocks a hunt whose radius shrinks gathers before it sifts them.
	shrinkBlocks = 64
	// copyRun is how many copies are tried at once.
	copyRun = 1024
)

// start returns some hunts, and clears the count of work.
func (s *Searcher) start(hunts int) []hunt {
	if s.sieve == nil {
		s.sieve = &memory.Make[simd.Sieve](1)[0]
		s.places = make([]uint32, 0, copyRun+simd.BlockRows+simd.Lookahead)
		s.dots = make([]int32, cap(s.places))
	}
	if len(s.hunts) < hunts {
		s.hunts = append(s.hunts, make([]hunt, hunts-len(s.hunts))...)
	}
	s.work = Work{}
	return s.hunts[:hunts]
}

// draw makes a hunt's sketch.
func (s *Searcher) draw(h *hunt, set *Set, vector []float32) {
	s.point = padded(s.point, set.dim)
	set.draw(&h.sketch, s.point, vector[:set.dim])
}

// run takes one hunt through its set.
func (s *Searcher) run(h *hunt) {
	if blocks := h.blocks(); blocks > 0 {
		gaps := s.measure(h, 0, blocks)
		if h.shrinks {
			s.seed(h, gaps)
		}
		s.sweep(h, gaps, 0, math.MaxInt32)
	}
	s.finish(h)
}

// measure returns the gaps of the boxes from the start of a group up to end. It fills the last
// group with gaps that are never picked.
func (s *Searcher) measure(h *hunt, first, end int) []int32 {
	groups := (end - first + simd.GroupBoxes - 1) / simd.GroupBoxes
	s.gaps = memory.Resize(s.gaps, groups*simd.GroupBoxes)
	simd.Gaps(s.gaps[:end-first], h.set.boxes()[first/simd.GroupBoxes*simd.GroupBytes:], &h.aims[0].Head)
	for i := end - first; i < len(s.gaps); i++ {
		s.gaps[i] = -1
	}
	return s.gaps
}

var seedStride = 8
var seedRanks = []int{0, 7, 31}

// seed searches the blocks with the nearest boxes, in a few widening shells, so that the radius
// is nearly final when the sweep of all others begins. A sample of the gaps sets the shells.
func (s *Searcher) seed(h *hunt, gaps []int32) {
	var least [32]int32
	for i := range least {
		least[i] = math.MaxInt32
	}
	for i := 0; i < h.blocks(); i += seedStride {
		gap, at := gaps[i], len(least)-1
		if gap >= least[at] {
			continue
		}
		for ; at > 0 && least[at-1] > gap; at-- {
			least[at] = least[at-1]
		}
		least[at] = gap
	}
	for _, rank := range seedRanks {
		if most := least[rank]; h.searched < min(most, h.maxGap) {
			s.sweep(h, gaps, 0, most)
			h.searched = most
		}
	}
}

// sweep searches the blocks, from first on, that are not yet done and whose gaps are at most most.
func (s *Searcher) sweep(h *hunt, gaps []int32, first int, most int32) {
	enough := simd.SieveBlocks - pickBlocks
	if h.shrinks {
		enough = shrinkBlocks
	}
	blocks := s.sieve.Blocks[:0]
	for len(gaps) > 0 && h.searched < h.maxGap {
		some := min(pickBlocks, len(gaps))
		blocks = simd.Pick(blocks, gaps[:some], first, h.searched, min(most, h.maxGap))
		gaps = gaps[some:]
		first += some
		if len(blocks) > enough {
			s.sift(h, blocks)
			blocks = blocks[:0]
		}
	}
	s.sift(h, blocks)
}

// sift takes the blocks in the sieve through the stages, and what remains of them through the other tests.
func (s *Searcher) sift(h *hunt, blocks []uint32) {
	count, exits := len(blocks), 0
	for stage := 0; count > 0; stage++ {
		s.work.Blocks += count
		count, exits = s.sieve.Sift(count, exits, h.set.stage(stage), &h.aims[stage], stage == 0, h.set.fewRows(stage))
	}
	s.leave(h, s.sieve.Exits[:exits])
}

// leave tries the rows of blocks that have left the stages.
func (s *Searcher) leave(h *hunt, exits []simd.Exit) {
	places := s.places[:0]
	for _, exit := range exits {
		for lanes := exit.Lanes; lanes != 0; lanes &= lanes - 1 {
			places = append(places, exit.Number*simd.BlockRows+uint32(bits.TrailingZeros32(lanes)))
		}
		if len(places) >= copyRun {
			s.try(h, places)
			places = places[:0]
		}
	}
	s.try(h, places)
}

// finish searches the places after the full blocks.
func (s *Searcher) finish(h *hunt) {
	for first := max(h.blocks()*simd.BlockRows, h.first); first < h.places; first += copyRun {
		places := s.places[:min(copyRun, h.places-first)]
		for i := range places {
			places[i] = uint32(first + i)
		}
		s.try(h, places)
	}
}

// try has the judge decide on those places whose copies are within reach.
func (s *Searcher) try(h *hunt, places []uint32) {
	if len(places) == 0 {
		return
	}
	candidates := s.compareCopies(h, places)
	if h.shrinks {
		slices.Sort(candidates)
	}
	set := h.set
	prefetch := func(i int) {
		if i < len(candidates) && h.isInReach(candidates[i]) {
			row, _ := set.rowAt(int(uint32(candidates[i])))
			set.vectors.prefetch(row)
		}
	}
	for i := range rowsAhead {
		prefetch(i)
	}
	for i, candidate := range candidates {
		if !h.isInReach(candidate) {
			return // only a radius that shrinks comes here, so the later ones are no nearer
		}
		prefetch(i + rowsAhead)
		s.work.Rows++
		if radius := h.judge.judge(set.rowAt(int(uint32(candidate)))); h.shrinks && radius < h.radius {
			h.setRadius(radius)
		}
	}
}

func (h *hunt) isInReach(candidate uint64) bool {
	return !h.shrinks || float64(candidate>>32) <= h.reach
}

// compareCopies returns the places that are within reach by their copies, and that the judge wants.
func (s *Searcher) compareCopies(h *hunt, places []uint32) (candidates []uint64) {
	set := h.set
	s.work.Copies += len(places)
	dots := s.dots[:len(places)]
	simd.Dots(dots, places, set.copies, set.labels, set.dim, h.copy)

	step := int64(h.label.Step)
	squares := step * step * int64(h.label.Squares)
	reach := int64(h.reach) + 1 + int64(h.label.Error)
	rows := set.vectors.Rows()
	candidates = s.candidates[:0]
	for i, place := range places {
		label := &set.labels[place]
		apart := squares + int64(label.Step)*(int64(label.Step)*int64(label.Squares)-2*step*int64(dots[i]))
		most := reach + int64(label.Error)
		if apart > most*most || int(place) < h.first {
			continue
		}
		row, twinned := set.rowAt(int(place))
		isDamaged := apart < 0 || row >= rows
		if isDamaged || !twinned && !h.judge.wants(row) {
			continue
		}
		bound := int64(math.Sqrt(float64(apart))) - int64(label.Error) - int64(h.label.Error)
		candidates = append(candidates, uint64(max(bound, 0))<<32|uint64(place))
	}
	s.candidates = candidates
	return candidates
}
