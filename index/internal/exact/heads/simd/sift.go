package simd

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/backend"
)

const (
	// SieveBlocks is the most blocks in a sieve. It trades the cost of a call against the L1 cache.
	SieveBlocks = 512
	// Lookahead is how far past the end of a list a kernel may read, to prefetch.
	Lookahead = 16
)

// A Sieve is a list of blocks on their way through the stages.
type Sieve struct {
	totals [SieveBlocks][BlockRows]float32 // the weighted squared distances over the stages so far
	Blocks [SieveBlocks + Lookahead]uint32
	Exits  [SieveBlocks + 1]Exit
}

// Sift takes the first count blocks, at least one, through a stage. All must lie within heads. A row is within
// the limit if its total and the squared difference of the rests add up to no more. Blocks with more than few
// such rows stay in the list. The others that have any are added to the exits. It returns both new counts.
func (s *Sieve) Sift(count, exits int, heads []byte, aim *Aim, isFirst bool, few int) (newCount, newExits int) {
	blocks := s.Blocks[:count]
	room := s.Exits[exits:][:count+1]
	var left int
	switch {
	case backend.IsAVX512() && isFirst:
		newCount, left = siftFirstAVX512(blocks, &s.totals[0][0], &room[0], &heads[0], aim, few)
	case backend.IsAVX512():
		newCount, left = siftNextAVX512(blocks, &s.totals[0][0], &room[0], &heads[0], aim, few)
	case backend.IsAVX2() && isFirst:
		newCount, left = siftFirstAVX2(blocks, &s.totals[0][0], &room[0], &heads[0], aim, few)
	case backend.IsAVX2():
		newCount, left = siftNextAVX2(blocks, &s.totals[0][0], &room[0], &heads[0], aim, few)
	case backend.IsNEON() && isFirst:
		newCount, left = siftFirstNEON(blocks, &s.totals[0][0], &room[0], &heads[0], aim, few)
	case backend.IsNEON():
		newCount, left = siftNextNEON(blocks, &s.totals[0][0], &room[0], &heads[0], aim, few)
	default:
		if isFirst {
			clear(s.totals[:count])
		}
		newCount, left = siftGo(blocks, s.totals[:], room, heads, aim, few)
	}
	return newCount, exits + left
}

func siftGo(blocks []uint32, totals [][BlockRows]float32, exits []Exit, heads []byte, aim *Aim, few int) (kept, left int) {
	for i, number := range blocks {
		totals[kept] = totals[i]
		lanes := stageGo(&totals[kept], (*[BlockBytes]byte)(heads[int(number)*BlockBytes:]), aim)
		if bits.OnesCount32(lanes) > few {
			blocks[kept] = number
			kept++
		} else if lanes != 0 {
			exits[left] = Exit{number, lanes}
			left++
		}
	}
	return kept, left
}
