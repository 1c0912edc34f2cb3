package bitsample

import (
	"github.com/coverlsh/coverlsh/index/internal/buckets"
	"github.com/coverlsh/coverlsh/index/internal/draw"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A family is one mask a table, each with the same number of bits.
//
// The high half of a hash, the table's filter word, is either more of the key or
// the code folded to 32 bits by XOR. Folds differ in no more bits than their codes
// do, so the table can drop most far codes unread, and loses no match by it.
type family struct {
	words  int
	masks  []uint64
	folded bool
}

// folds reports whether a radius is small enough for folds: at 12, nine random
// ones in ten differ by more.
func folds(radius int) bool { return radius <= 12 }

func newFamily(bits int, plan Plan, folded bool, random *splitmix.Source) family {
	f := family{setup.Words(bits), make([]uint64, plan.Tables*setup.Words(bits)), folded}
	for table := range plan.Tables {
		for _, bit := range draw.Order(random, bits)[:plan.Hashes] {
			f.masks[table*f.words+bit/64] |= 1 << (bit % 64)
		}
	}
	return f
}

func (f *family) hash(code []uint64, table int) uint64 {
	var hash uint64
	for i, mask := range f.masks[table*f.words:][:len(code)] {
		hash = buckets.Absorb(hash, code[i]&mask)
	}
	if hash = splitmix.Mix(hash); f.folded {
		return uint64(fold(code))<<32 | uint64(uint32(hash))
	}
	return hash
}

// bound returns how far the filter words of a match can differ.
func (f *family) bound(radius int) int {
	if f.folded {
		return radius
	}
	return 0
}

func fold(code []uint64) uint32 {
	var sum uint64
	for _, word := range code {
		sum ^= word
	}
	return uint32(sum ^ sum>>32)
}
