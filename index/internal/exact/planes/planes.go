// Package planes stores codes by bit position, so that a scan reads only the positions
// that its query has set.
//
// # Terms
//
// The codes are sorted by their number of ones, and a code's place in that order is its
// lane. A block is 512 lanes. A plane belongs to one bit position, and has a bit for each
// lane: set if the code lacks that position. So a block has one cache line of each plane.
//
// A code's misses are the query's ones that it lacks, which is the sum of its bits in the
// query's planes. With a ones in the query, b in the code and m misses:
//
//	Hamming distance     b − a + 2m
//	Tanimoto similarity  (a − m) / (b + m)
//
// # A scan
//
// Either measure allows a code fewer misses the more ones it has, so a block's first lane
// bounds them for all. Each lane has a counter that starts so high that one miss too many
// makes it overflow. The planes are added with the rarest position first, as most codes
// lack it, and a block is dropped once all its lanes have overflowed.
//
// # The centre
//
// Hamming distance stays the same if all codes are XORed with one. A centred set takes the
// code of the majority, which leaves a query few ones where the bits are biased.
//
// # Invariants
//
// Nothing holds a pointer, so a file can be mapped as it is. After Attach, a damaged set
// can give wrong rows, but cannot cause a read outside its arrays.
package planes

import (
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

const (
	// BlockLanes is the number of lanes in a block.
	BlockLanes = 512
	lineWords  = BlockLanes / 64
	// flipped marks the rank of a position that is set in the centre.
	flipped = 1 << 31
)

// A Set is the planes of some codes. It is immutable once built, and its exported fields
// are stored in files.
type Set struct {
	Bits, Rows int
	// Lines has the planes from the rarest position to the commonest, and then one of zeros.
	Lines []uint64
	// Order is three lists in a row: each position's rank among the planes, the first lane
	// with at least n ones for each n up to Bits+1, and each lane's row.
	Order []uint32

	ranks, starts, rows []uint32
	centre              []uint64
	stride              int // between two planes, in words
	lastRow             uint32
	spans               []span // of each block
}

// A span is the fewest and the most ones in a block.
type span struct{ fewest, most int32 }

// planeLines is odd, so that the lines of one block spread over the sets of a cache.
func planeLines(rows int) int { return (rows+BlockLanes-1)/BlockLanes | 1 }

func sizes(rows, bits int) (lines, order int64) {
	return int64(bits+1) * int64(planeLines(rows)) * lineWords, int64(2*bits+2) + int64(rows)
}

// Bytes bounds the memory of a set.
func Bytes(rows, bits int) int64 {
	const rounding = 8 << 10 // by the allocator, of each array
	lines, order := sizes(rows, bits)
	return 8*lines + 4*order + 8*int64(rules.Words(bits)+planeLines(rows)) + 2*rounding
}

// Attach makes a set usable once its exported fields are filled in. It reports whether
// they fit together.
func (s *Set) Attach() bool {
	if lines, order := sizes(s.Rows, s.Bits); int64(len(s.Lines)) != lines || int64(len(s.Order)) != order {
		return false
	}
	s.divide()
	for position, rank := range s.ranks {
		if rank&^flipped >= uint32(s.Bits) {
			return false
		}
		s.centre[position/64] |= uint64(rank/flipped) << (position % 64)
	}
	if s.starts[0] != 0 || s.starts[s.Bits+1] != uint32(s.Rows) || !slices.IsSorted(s.starts) {
		return false
	}
	s.measure(s.Rows)
	return true
}

// measure notes the span of each block, and that all rows are below the given number.
func (s *Set) measure(rows int) {
	s.spans, s.lastRow = make([]span, s.Blocks()), uint32(rows-1)
	ones := 0
	for block := range s.spans {
		lane := block * BlockLanes
		fewest := s.onesFrom(ones, lane)
		ones = s.onesFrom(fewest, lane+min(BlockLanes, s.Rows-lane)-1)
		s.spans[block] = span{int32(fewest), int32(ones)}
	}
}

func (s *Set) divide() {
	s.ranks, s.starts, s.rows = s.Order[:s.Bits], s.Order[s.Bits:][:s.Bits+2], s.Order[2*s.Bits+2:]
	s.centre, s.stride = make([]uint64, rules.Words(s.Bits)), planeLines(s.Rows)*lineWords
}

// Blocks returns the number of blocks.
func (s *Set) Blocks() int { return (s.Rows + BlockLanes - 1) / BlockLanes }

// Row returns the row of a lane.
func (s *Set) Row(lane int) int { return int(min(s.rows[lane], s.lastRow)) }

// FirstLane returns the first lane with at least the given ones, or Rows if there is none.
func (s *Set) FirstLane(ones int) int { return int(s.starts[min(max(ones, 0), s.Bits+1)]) }

// onesFrom returns the ones of a lane that has at least the given number.
func (s *Set) onesFrom(ones, lane int) int {
	for s.starts[ones+1] <= uint32(lane) {
		ones++
	}
	return ones
}
