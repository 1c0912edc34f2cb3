package simd

import (
	"encoding/binary"
	"unsafe"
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
func SetHead(block *[BlockBytes]byte, lane int, head *Head, rest int) {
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
func GetHead(block *[BlockBytes]byte, lane int, head *Head) (rest int) {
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

// The assembly relies on these layouts.
var (
	_ [48]byte = [unsafe.Sizeof(Aim{})]byte{}
	_ [32]byte = [unsafe.Sizeof(Glance{})]byte{}
	_ [16]byte = [unsafe.Sizeof(Label{})]byte{}
)

// stageGo adds a stage to the totals of a block, and returns a bit for each row that is within the limit.
func stageGo(totals *[BlockRows]float32, block *[BlockBytes]byte, aim *Aim) (lanes uint16) {
	for lane, distance := range distancesGo(block, &aim.Head) {
		apart := int32(binary.LittleEndian.Uint32(block[headIndex(lane, StageAxes):])>>squaresBits) - aim.Rest
		totals[lane] += float32(float32(distance) * aim.Weight)
		if totals[lane]+float32(apart*apart) <= aim.Limit {
			lanes |= 1 << lane
		}
	}
	return lanes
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
