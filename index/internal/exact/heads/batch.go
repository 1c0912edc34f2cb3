package heads

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// BatchSize is how many queries of a batch share the reading of a set.
const BatchSize = simd.TileQueries

// stretchBlocks is how many blocks a batch takes through the stages before it reads copies. It
// trades the cost of calls against how soon a radius shrinks.
var stretchBlocks = 512

// A batch is the scratch space for several hunts that go through a stretch of blocks together.
// Each block is read once, and stays in registers while the hunts that need it pass by.
type batch struct {
	tile  *simd.Tile
	aims  [maxStages][BatchSize]simd.Aim
	marks [simd.SieveBlocks]uint64 // for each block of the stretch, a bit for each hunt that needs it
	exits [BatchSize][]simd.Exit
}

// runAll takes up to BatchSize hunts through one set together.
func (s *Searcher) runAll(hunts []hunt) {
	blocks := hunts[0].blocks()
	for i := range hunts {
		if h := &hunts[i]; h.shrinks && blocks > 0 {
			s.seed(h, s.measure(h, 0, blocks))
		}
	}
	for first := 0; first < blocks; first += stretchBlocks {
		end := min(first+stretchBlocks, blocks)
		for i := range hunts {
			s.mark(i, s.pick(&hunts[i], first, end), first)
		}
		s.siftMarked(hunts, first, end)
		for i := range hunts {
			s.leave(&hunts[i], s.batch.exits[i])
		}
	}
	for i := range hunts {
		s.finish(&hunts[i])
	}
}

// pick returns the blocks of a stretch that a hunt has yet to search.
func (s *Searcher) pick(h *hunt, first, end int) []uint32 {
	if h.searched >= h.maxGap {
		return nil
	}
	return simd.Pick(s.sieve.Blocks[:0], s.measure(h, first, end), first, h.searched, h.maxGap)
}

// mark notes that a hunt needs some blocks of the stretch that starts at first.
func (s *Searcher) mark(hunt int, blocks []uint32, first int) {
	if s.batch == nil {
		s.batch = &batch{tile: &memory.Make[simd.Tile](1)[0]}
	}
	marks, bit := &s.batch.marks, uint64(1)<<hunt
	for _, block := range blocks {
		marks[(block-uint32(first))%uint32(len(marks))] |= bit
	}
}

// siftMarked takes the marked blocks through the stages, clears the marks, and leaves each hunt's exits.
func (s *Searcher) siftMarked(hunts []hunt, first, end int) {
	b, set := s.batch, hunts[0].set
	var few [maxStages]int
	for stage := range set.stages() {
		few[stage] = set.fewRows(stage)
		for i := range hunts {
			b.aims[stage][i] = hunts[i].aims[stage]
		}
	}
	for i := range hunts {
		b.exits[i] = b.exits[i][:0]
	}
	marks := b.marks[:end-first]
	for i, queries := range marks {
		block := first + i
		for stage := 0; queries != 0; stage++ {
			s.work.Blocks += bits.OnesCount64(queries)
			var exits []simd.Exit
			queries, exits = b.tile.Sift(queries, set.block(stage, block), &b.aims[stage], stage == 0, few[stage])
			for _, exit := range exits {
				b.exits[exit.Number] = append(b.exits[exit.Number], simd.Exit{Number: uint32(block), Lanes: exit.Lanes})
			}
		}
	}
	clear(marks)
}
