package index

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/kernels"
)

// FromSigns appends to dst the code of an embedding, with a 1 for each positive value and a 0
// for each other, zero included. It is the code that [FromBytes] gives for the bytes of NumPy's
// packbits(vector > 0), which are also sentence-transformers' "ubinary" embedding.
//
// Like those bytes, the code is padded with zeros at the end of the vector, so its width is
// len(vector) rounded up to a multiple of 8: give (len(vector)+7)/8*8 as Options.Bits.
//
// NaN is an [ErrValue]. On an error it returns dst as it was.
func FromSigns(dst []uint64, vector []float32) ([]uint64, error) {
	if len(vector) < 1 || len(vector) > rules.MaxBits {
		return dst, fmt.Errorf("%w: the vector has %d values; give from 1 to %d", ErrLength, len(vector), rules.MaxBits)
	}
	if i := firstNaN(vector); i >= 0 {
		return dst, fmt.Errorf("%w: value %d of the vector is NaN, which has no sign", ErrValue, i)
	}
	words := (len(vector) + 63) / 64
	filled := len(dst)
	dst = slices.Grow(dst, words)[:filled+words]
	code := dst[filled:]
	kernels.PackSigns(code, vector)

	// PackSigns makes the first value the lowest bit, but here it is the highest. Turning the
	// words round leaves their spare bytes at the low end, from where they are shifted out.
	slices.Reverse(code)
	spareBits := 64*words - (len(vector)+7)/8*8
	var higher uint64
	for i := words - 1; i >= 0; i-- {
		word := bits.Reverse64(code[i])
		code[i] = word>>spareBits | higher<<(64-spareBits)
		higher = word
	}
	return dst, nil
}

// firstNaN returns the place of the first NaN in a vector, or -1.
func firstNaN(vector []float32) int {
	// Any NaN makes a sum NaN, and adding takes less time than testing each value.
	// Infinities of both signs do so too, which only costs the search below.
	var sum float32
	rest := vector
	for ; len(rest) >= 8; rest = rest[8:] {
		sum += ((rest[0] + rest[1]) + (rest[2] + rest[3])) + ((rest[4] + rest[5]) + (rest[6] + rest[7]))
	}
	for _, value := range rest {
		sum += value
	}
	if !isNaN(sum) {
		return -1
	}
	return slices.IndexFunc(vector, isNaN)
}

func isNaN(value float32) bool { return math.IsNaN(float64(value)) }
