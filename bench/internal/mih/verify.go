package mih

import (
	"math/bits"
	"unsafe"
)

// asArrays views codes as whole ones, so that a row costs one check of its bounds.
func asArrays[Code [2]uint64 | [4]uint64](codes []uint64) []Code {
	var code Code
	return unsafe.Slice((*Code)(unsafe.Pointer(unsafe.SliceData(codes))), len(codes)/len(code))
}

// verify lists those of the rows that match. The common widths have their own loops.
func (ix *Index) verify(query []uint64, rows []uint32) {
	codes, radius := ix.codes, ix.radius
	switch len(query) {
	case 1:
		q := query[0]
		for _, row := range rows {
			if d := bits.OnesCount64(codes[row] ^ q); d <= radius {
				ix.add(row, d)
			}
		}
	case 2:
		q, codes := (*[2]uint64)(query), asArrays[[2]uint64](codes)
		for _, row := range rows {
			c := &codes[row]
			if d := bits.OnesCount64(c[0]^q[0]) + bits.OnesCount64(c[1]^q[1]); d <= radius {
				ix.add(row, d)
			}
		}
	case 4:
		q, codes := (*[4]uint64)(query), asArrays[[4]uint64](codes)
		for _, row := range rows {
			c := &codes[row]
			d := bits.OnesCount64(c[0]^q[0]) + bits.OnesCount64(c[1]^q[1]) + bits.OnesCount64(c[2]^q[2]) + bits.OnesCount64(c[3]^q[3])
			if d <= radius {
				ix.add(row, d)
			}
		}
	default:
		for _, row := range rows {
			d := 0
			for i, word := range codes[len(query)*int(row):][:len(query)] {
				d += bits.OnesCount64(word ^ query[i])
			}
			if d <= radius {
				ix.add(row, d)
			}
		}
	}
}

func (ix *Index) add(row uint32, distance int) {
	if word, bit := &ix.found[row/64], uint64(1)<<(row%64); *word&bit == 0 {
		*word |= bit
		ix.list = append(ix.list, Match{row, uint32(distance)})
	}
}
