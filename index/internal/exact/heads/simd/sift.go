package simd

import (
	"github.com/coverlsh/coverlsh/internal/backend"
)

const (
	// SieveBlocks is the most blocks in a sieve. It trades the cost of a call against the L1 cache.
	SieveBlocks = 512
	// Lookahead is how far past the end of a list a kernel may read, to prefetch.
	Lookahead = 32
)

// A Sieve is a list of blocks on their way through the stages.
type Sieve struct {
	totals [SieveBlocks][BlockRows]float32 // the weighted squared distances over the stages so far
	Blocks [SieveBlocks + Lookahead]uint32
	Lanes  [SieveBlocks]uint16 // for each block, a bit for each row that is within the limit
}

// Sift takes the first count blocks, at least one, through a stage. All must lie within heads. A row is within the limit
// if its total and the squared difference of the rests add up to no more. It keeps the blocks with such a row, and returns their count.
func (s *Sieve) Sift(count int, heads []byte, aim *Aim, isFirst bool) int {
	blocks := s.Blocks[:count:SieveBlocks]
	switch {
	case backend.IsAVX512() && isFirst:
		return siftFirstAVX512(blocks, &s.totals[0][0], &s.Lanes[0], &heads[0], aim)
	case backend.IsAVX512():
		return siftNextAVX512(blocks, &s.totals[0][0], &s.Lanes[0], &heads[0], aim)
	case backend.IsAVX2() && isFirst:
		return siftFirstAVX2(blocks, &s.totals[0][0], &s.Lanes[0], &heads[0], aim)
	case backend.IsAVX2():
		return siftNextAVX2(blocks, &s.totals[0][0], &s.Lanes[0], &heads[0], aim)
	case backend.IsNEON() && isFirst:
		return siftFirstNEON(blocks, &s.totals[0][0], &s.Lanes[0], &heads[0], aim)
	case backend.IsNEON():
		return siftNextNEON(blocks, &s.totals[0][0], &s.Lanes[0], &heads[0], aim)
	case isFirst:
		clear(s.totals[:count])
	}
	return s.siftGo(blocks, heads, aim)
}

func (s *Sieve) siftGo(blocks []uint32, heads []byte, aim *Aim) (kept int) {
	for i, number := range blocks {
		s.totals[kept] = s.totals[i]
		s.Lanes[kept] = stageGo(&s.totals[kept], (*[BlockBytes]byte)(heads[int(number)*BlockBytes:]), aim)
		if s.Lanes[kept] != 0 {
			blocks[kept] = number
			kept++
		}
	}
	return kept
}
