package cosine

import (
	"encoding/binary"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// To the life cycle a vector is a row of words. Each has two coordinates, the first in its low half, and
// a half that is left over is zero. Where littleEndian holds, those are the floats as they lie in memory.
var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// rowWords returns the length of a row.
func rowWords(dim int) int { return (dim + 1) / 2 }

// paddedVectors returns the vectors of some rows that are given as floats.
func paddedVectors(values []float32, dim int) heads.Vectors {
	return heads.Vectors{Values: values, Dim: dim, Stride: 2 * rowWords(dim)}
}

// pack fills words with values, which may lack the last half.
func pack(words []uint64, values []float32) {
	clear(words)
	if littleEndian {
		copy(memory.Bytes(words), memory.Bytes(values))
		return
	}
	for i, x := range values {
		words[i/2] |= uint64(math.Float32bits(x)) << (i % 2 * 32)
	}
}

// floatsOf returns the halves of some words, as a view where it can.
func floatsOf(words []uint64) []float32 {
	if littleEndian {
		return memory.View[float32](memory.Bytes(words))
	}
	values := make([]float32, 2*len(words))
	for i := range values {
		values[i] = math.Float32frombits(uint32(words[i/2] >> (i % 2 * 32)))
	}
	return values
}

// wordsOf is the inverse of floatsOf, for whole rows of a segment.
func wordsOf(values []float32) []uint64 {
	if littleEndian {
		return memory.View[uint64](memory.Bytes(values))
	}
	words := make([]uint64, len(values)/2)
	pack(words, values)
	return words
}
