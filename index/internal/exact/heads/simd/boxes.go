package simd

import (
	"math"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// A box has the least and the greatest value in a block of each of the first BoxAxes coordinates.
// A group holds GroupBoxes boxes, four coordinates at a time:
//
//	least of 0 to 3: box 0, box 1, … box 15 | greatest of 0 to 3: box 0, … | least of 4 to 7: …
const (
	BoxAxes    = 16
	GroupBoxes = 16
	GroupBytes = 2 * BoxAxes * GroupBoxes
)

// boxIndex returns where a least value is. The greatest is a line further on.
func boxIndex(box, axis int) int {
	return box/GroupBoxes*GroupBytes + axis/4*2*lineBytes + box%GroupBoxes*4 + axis%4
}

// SetBox writes the box of a full block of the first stage.
func SetBox(boxes []int8, box int, block *[BlockBytes]byte) {
	for axis := range BoxAxes {
		least, greatest := math.MaxInt, 0
		for lane := range BlockRows {
			value := int(block[headIndex(lane, axis)])
			least = min(least, value)
			greatest = max(greatest, value)
		}
		at := boxIndex(box, axis)
		boxes[at] = int8(least - MaxCoordinate)
		boxes[at+lineBytes] = int8(greatest - MaxCoordinate)
	}
}

// Gaps writes a lower bound on the squared distance from a head to each of the first len(dst) boxes,
// which are at least one. It may write on to the end of the last group, so dst needs that capacity.
func Gaps(dst []int32, boxes []int8, head *Head) {
	groups := (len(dst) + GroupBoxes - 1) / GroupBoxes
	boxes = boxes[:groups*GroupBytes]
	whole := dst[:groups*GroupBoxes]
	switch {
	case backend.IsAVX512():
		gapsAVX512(whole, &boxes[0], &head[0])
	case backend.IsAVX2():
		gapsAVX2(whole, &boxes[0], &head[0])
	case backend.IsNEON():
		gapsNEON(whole, &boxes[0], &head[0])
	default:
		gapsGo(dst, boxes, head)
	}
}

func gapsGo(dst []int32, boxes []int8, head *Head) {
	for box := range dst {
		var sum int32
		for quad := 0; quad < BoxAxes; quad += 4 {
			corners := (*[lineBytes + 4]int8)(boxes[boxIndex(box, quad):])
			for i, x := range head[quad : quad+4] {
				gap := int32(max(corners[i], x)) - int32(min(corners[lineBytes+i], x))
				gap = min(gap, math.MaxInt8)
				sum += gap * gap
			}
		}
		dst[box] = sum
	}
}

// Pick appends first+i for each i with above < gaps[i] ≤ most. The gaps are one or more whole
// groups, and dst must have room for them all.
func Pick(dst []uint32, gaps []int32, first int, above, most int32) []uint32 {
	room := dst[len(dst):][:len(gaps)]
	var picked int
	switch {
	case backend.IsAVX512():
		picked = pickAVX512(&room[0], gaps, first, int(above), int(most))
	case backend.IsAVX2():
		picked = pickAVX2(&room[0], gaps, first, int(above), int(most))
	case backend.IsNEON():
		picked = pickNEON(&room[0], gaps, first, int(above), int(most))
	default:
		picked = pickGo(room, gaps, first, above, most)
	}
	return dst[:len(dst)+picked]
}

func pickGo(dst []uint32, gaps []int32, first int, above, most int32) (picked int) {
	for i, gap := range gaps {
		if above < gap && gap <= most {
			dst[picked] = uint32(first + i)
			picked++
		}
	}
	return picked
}
