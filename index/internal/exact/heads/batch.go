package heads

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// BatchSize is how many queries of a batch share the reading of a set.
const BatchSize = simd.TileQueries

// stretchBlocks is how many blocks a batch takes through the stages before it reads copies. It
// trades the cost of calls against how soon a radius shrinks.
const stretchBlocks = simd.SieveBlocks

// A batch is the scratch space for several hunts that go through a stretch of blocks together.
// Each block is read once, and stays in registers while the hunts that need it pass by.
type batch struct {
	tile    *simd.Tile
	aims    [maxStages][BatchSize]simd.Aim
	glances [BatchSize]simd.Glance
	marks   [simd.SieveBlocks]uint64 // for each block of the stretch, a bit for each hunt that needs it
	exits   [BatchSize]exits

	screening trial
}

// exits are the blocks of a stretch that have passed all stages for one hunt, and the lanes of their rows that did.
type exits struct {
	blocks []uint32
	lanes  []uint16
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
			s.settle(hunts, i)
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

// screenMarked clears the marks whose screens fail, unless that has not paid lately.
func (s *Searcher) screenMarked(marks []uint64, screens []byte) {
	b := s.batch
	if !b.screening.isOn() {
		return
	}
	taken := kernels.Popcount(marks)
	simd.ScreenTile(marks, screens, &b.glances)
	b.screening.note(taken, kernels.Popcount(marks))
	s.work.Screens += taken
}

// siftMarked takes the marked blocks through the stages, clears the marks, and leaves each hunt's exits.
func (s *Searcher) siftMarked(hunts []hunt, first, end int) {
	b, set := s.batch, hunts[0].set
	for i := range hunts {
		h := &hunts[i]
		h.prepare(set.stages())
		for stage := range set.stages() {
			b.aims[stage][i] = h.aims[stage]
		}
		b.glances[i] = h.glance
		b.exits[i] = exits{b.exits[i].blocks[:0], b.exits[i].lanes[:0]}
	}
	marks := b.marks[:end-first]
	s.screenMarked(marks, set.screens[first*simd.ScreenBytes:])
	for i, queries := range marks {
		block := first + i
		for stage := 0; stage < set.stages() && queries != 0; stage++ {
			s.work.Blocks += bits.OnesCount64(queries)
			queries = b.tile.Sift(queries, set.block(stage, block), &b.aims[stage], stage == 0)
		}
		for ; queries != 0; queries &= queries - 1 {
			query := bits.TrailingZeros64(queries)
			e := &b.exits[query]
			e.blocks = append(e.blocks, uint32(block))
			e.lanes = append(e.lanes, b.tile.Lanes[query])
		}
	}
	clear(marks)
}

// settle tries the rows that the stages have left to one hunt.
func (s *Searcher) settle(hunts []hunt, hunt int) {
	e := &s.batch.exits[hunt]
	s.leave(&hunts[hunt], e.blocks, e.lanes)
}
