package index

import (
	"fmt"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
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
	if i := slices.IndexFunc(vector, func(x float32) bool { return math.IsNaN(float64(x)) }); i >= 0 {
		return dst, fmt.Errorf("%w: value %d of the vector is NaN, which has no sign", ErrValue, i)
	}
	// The first value is the highest bit, so the last word takes the first values.
	for end := (len(vector) + 7) &^ 7; end > 0; end -= 64 {
		var word uint64
		for _, x := range vector[max(end-64, 0):min(end, len(vector))] {
			var bit uint64
			if x > 0 {
				bit = 1
			}
			word = word<<1 | bit
		}
		dst = append(dst, word<<max(end-len(vector), 0))
	}
	return dst, nil
}
