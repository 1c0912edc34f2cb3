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
	Screens int // of blocks
	Blocks  int // stages of blocks
	Copies  int
	Rows    int // that passed all bounds
}

// A Searcher is the scratch space for one search at a time. Its zero value is ready, and it holds no set between calls.
type Searcher struct {
	sieve      *simd.Sieve
	gaps       []int32
	places     []uint32
	dots       []int32
	candidates []uint64 // a bound on the distance of a place, above the place
	samples    []uint64
	work       Work

	hunts    []hunt
	rankings []ranking
	relay    relay
	batch    *batch
}

// Work returns that of the last call.
func (s *Searcher) Work() Work { return s.work }

const (
	// lastBlocks is how many blocks are cheaper to try by their copies than it is to project a query on another stage.
	lastBlocks = 16
	// pickBlocks is how many boxes are tried at once.
	pickBlocks = 256
	// shrinkBlocks is how many blocks a hunt whose radius shrinks gathers before it sifts them.
	shrinkBlocks = 96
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

// run takes one hunt through its set.
func (s *Searcher) run(h *hunt) {
	if blocks := h.blocks(); blocks > 0 {
		gaps := s.measure(h, 0, blocks)
		if h.shrinks {
			s.seed(h, gaps)
		}
		s.sweep(h, gaps, math.MaxInt32)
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

// sweep searches the blocks that are not yet done and whose gaps are at most most.
func (s *Searcher) sweep(h *hunt, gaps []int32, most int32) {
	enough := simd.SieveBlocks - pickBlocks
	if h.shrinks {
		enough = shrinkBlocks
	}
	count := 0
	for first := 0; first < len(gaps) && h.searched < h.maxGap; first += pickBlocks {
		some := gaps[first:min(first+pickBlocks, len(gaps))]
		picked := simd.Pick(s.sieve.Blocks[count:count], some, first, h.searched, min(most, h.maxGap))
		count += len(s.screen(h, picked))
		if count > enough {
			s.sift(h, count)
			count = 0
		}
	}
	s.sift(h, count)
}

// screen keeps those blocks of a list whose screens pass, unless that has not paid lately.
func (s *Searcher) screen(h *hunt, blocks []uint32) []uint32 {
	if len(blocks) == 0 || !h.screening.isOn() {
		return blocks
	}
	s.work.Screens += len(blocks)
	kept := simd.ScreenList(blocks, h.set.screens, &h.glance)
	h.screening.note(len(blocks), len(kept))
	return kept
}

// sift takes the blocks in the sieve through the stages, unless that has not paid lately, and what
// remains of them through the other tests.
func (s *Searcher) sift(h *hunt, blocks int) {
	if blocks == 0 {
		return
	}
	if !h.sifting.isOn() {
		s.leaveWhole(h, s.sieve.Blocks[:blocks])
		return
	}
	count := blocks
	for stage := 0; stage < h.set.stages() && count > 0; stage++ {
		if stage == h.stages && count <= lastBlocks && !h.shrinks {
			break
		}
		h.prepare(stage + 1)
		s.work.Blocks += count
		count = s.sieve.Sift(count, h.set.stage(stage), &h.aims[stage], stage == 0)
	}
	copies := s.work.Copies
	s.leave(h, s.sieve.Blocks[:count], s.sieve.Lanes[:count])
	if !h.isSeeding {
		h.sifting.note(blocks*simd.BlockRows, s.work.Copies-copies)
	}
}

// leaveWhole tries all rows of some blocks.
func (s *Searcher) leaveWhole(h *hunt, blocks []uint32) {
	for some := range slices.Chunk(blocks, copyRun/simd.BlockRows) {
		places := s.places[:len(some)*simd.BlockRows]
		for i, block := range some {
			lanes := (*[simd.BlockRows]uint32)(places[i*simd.BlockRows:])
			for lane := range lanes {
				lanes[lane] = block*simd.BlockRows + uint32(lane)
			}
		}
		s.try(h, places)
	}
}

// leave tries the rows that remain of some blocks after the stages.
func (s *Searcher) leave(h *hunt, blocks []uint32, lanes []uint16) {
	places := s.places[:0]
	for i, block := range blocks {
		for rest := lanes[i]; rest != 0; rest &= rest - 1 {
			places = append(places, block*simd.BlockRows+uint32(bits.TrailingZeros16(rest)))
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
