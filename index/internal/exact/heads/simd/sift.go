package simd

import (
	"encoding/binary"
	"math/bits"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// A block holds one stage of the heads of BlockRows rows. Each of its lines has four bytes for each row:
//
//	lines 0 to 7: four coordinates, each plus MaxCoordinate
//	line 8:       the rest, shifted by squaresBits, and the squared length of the coordinates; little-endian
const (
	BlockRows  = 16
	StageAxes  = 32
	BlockBytes = (StageAxes + 4) * BlockRows

	// MaxCoordinate is the largest for which AVX2 adds two products of bytes without saturating.
	MaxCoordinate = 90

	lineBytes   = 4 * BlockRows
	squaresBits = 20
)

// A Head is the coordinates of one stage, none beyond ±MaxCoordinate.
type Head [StageAxes]int8

func headIndex(lane, axis int) int { return axis/4*lineBytes + lane*4 + axis%4 }

// SetHead writes one row of a block. The rest is less than 2¹².
func SetHead(block []byte, lane int, head *Head, rest int) {
	row := (*[StageAxes*BlockRows + 4]byte)(block[4*lane:])
	var squares int
	for quad := range StageAxes / 4 {
		for i, x := range (*[4]int8)(head[4*quad:]) {
			row[quad*lineBytes+i] = byte(x) + MaxCoordinate
			squares += int(x) * int(x)
		}
	}
	binary.LittleEndian.PutUint32(row[StageAxes*BlockRows:], uint32(rest)<<squaresBits|uint32(squares))
}

// GetHead is the inverse of SetHead.
func GetHead(block []byte, lane int, head *Head) (rest int) {
	for axis := range head {
		head[axis] = int8(block[headIndex(lane, axis)] - MaxCoordinate)
	}
	return int(binary.LittleEndian.Uint32(block[headIndex(lane, StageAxes):]) >> squaresBits)
}

// An Aim is one stage of a query.
type Aim struct {
	Head   Head
	Rest   int32
	Weight float32 // of a squared difference of coordinates, against one of rests
	Limit  float32
	offset int32 // |x − head|² = |x|² − 2(x + MaxCoordinate)·head + offset
}

// Finish must follow a change of the head.
func (a *Aim) Finish() {
	var offset int32
	for _, x := range &a.Head {
		offset += int32(x) * (int32(x) + 2*MaxCoordinate)
	}
	a.offset = offset
}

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

// An Exit is a block that has left a sieve, with a bit for each row that is within the limit.
type Exit struct{ Block, Lanes uint32 }

// The assembly relies on these layouts.
var (
	_ [48]byte = [unsafe.Sizeof(Aim{})]byte{}
	_ [8]byte  = [unsafe.Sizeof(Exit{})]byte{}
)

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
		block := (*[BlockBytes]byte)(heads[int(number)*BlockBytes:])
		distances := distancesGo(block, &aim.Head)
		var lanes uint32
		for lane, distance := range &distances {
			apart := int32(binary.LittleEndian.Uint32(block[headIndex(lane, StageAxes):])>>squaresBits) - aim.Rest
			total := totals[i][lane] + float32(float32(distance)*aim.Weight)
			totals[kept][lane] = total
			if total+float32(apart*apart) <= aim.Limit {
				lanes |= 1 << lane
			}
		}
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

func distancesGo(block *[BlockBytes]byte, head *Head) (distances [BlockRows]int32) {
	for quad := range StageAxes / 4 {
		line := (*[lineBytes]byte)(block[quad*lineBytes:])
		q0 := int32(head[4*quad]) + MaxCoordinate
		q1 := int32(head[4*quad+1]) + MaxCoordinate
		q2 := int32(head[4*quad+2]) + MaxCoordinate
		q3 := int32(head[4*quad+3]) + MaxCoordinate
		for lane := range BlockRows {
			d0 := int32(line[4*lane]) - q0
			d1 := int32(line[4*lane+1]) - q1
			d2 := int32(line[4*lane+2]) - q2
			d3 := int32(line[4*lane+3]) - q3
			distances[lane] += d0*d0 + d1*d1 + d2*d2 + d3*d3
		}
	}
	return distances
}
