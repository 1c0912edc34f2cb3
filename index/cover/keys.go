package cover

import (
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/gf2"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// Keys appends to dst one key of the code for each mask. Codes that agree on mask
// i have the same key i, so codes within the radius share a key. Other keys are
// equal with a chance of about 2^−64, also between different masks, so all of
// them can go in one table. A shared key makes a candidate: check its distance.
//
// After its first call, Keys allocates nothing if dst has room.
func (f *Family) Keys(dst, code []uint64) ([]uint64, error) {
	if err := rules.CheckCode(code, f.params.Bits); err != nil {
		return dst, err
	}
	f.keysOnce.Do(f.makeBases)
	var (
		gathered [rules.MaxBits / 64]uint64
		basis    [maxDimensions]uint64
	)
	dst = slices.Grow(dst, f.masks)
	for i := range f.parts {
		part, positions := &f.parts[i], f.params.Positions[i]
		own := gathered[:rules.Words(len(positions))]
		clear(own)
		for j, bit := range positions {
			own[j>>6] |= code[bit>>6] >> (bit & 63) & 1 << (j & 63)
		}
		part.basis.MulVec(basis[:part.dimensions], own)

		// From v−1 to v, the bits up to the lowest set one of v all change.
		for c := 1; c < part.dimensions; c++ {
			basis[c] ^= basis[c-1]
		}
		var hash uint64
		for v := uint(1); v < 1<<part.dimensions; v++ {
			hash ^= basis[bits.TrailingZeros(v)]
			dst = append(dst, splitmix.Mix(hash^splitmix.Mix(uint64(part.firstMask)+uint64(v))))
		}
	}
	return dst, nil
}

// makeBases builds each part's matrix from its bits to its basis keys.
//
// Every position has a random word for each of the part's matrices. The hash of a
// code under v is the XOR of the words of its set bits whose row has an odd
// product with v. That is linear in v, so it is the XOR of the basis keys of v's
// set bits: one matrix-vector product a part, and one XOR a mask.
func (f *Family) makeBases() {
	random := stream(f.params.Seed, hashStream)
	for i := range f.parts {
		part, positions := &f.parts[i], len(f.params.Positions[i])
		columns := gf2.New(positions, 64*part.dimensions)
		for _, m := range part.matrices {
			for j := range positions {
				word, column := random.Uint64(), columns.Row(j)
				for row := m.Row(j)[0]; row != 0; row &= row - 1 {
					column[bits.TrailingZeros64(row)] ^= word
				}
			}
		}
		part.basis = gf2.New(64*part.dimensions, positions)
		part.basis.Transpose(columns)
	}
}
