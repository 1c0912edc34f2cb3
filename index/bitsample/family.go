package bitsample

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/lsh/codestore"
	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A family is the tables, and a mask for each with the same number of bits.
//
// The high half of a hash, the table's filter word, is either more of the key or
// the code folded to 32 bits by XOR. Folds differ in no more bits than their codes
// do, so the table can drop most far codes unread, and loses no match by it.
type family struct {
	words  int
	masks  []uint64
	folded bool
	needed []int // tables for each radius up to the built one
	tables *hashtables.Tables
}

// folds reports whether a radius is small enough for folds: at 12, nine random
// ones in ten differ by more.
func folds(radius int) bool { return radius <= 12 }

func filter(radius int) hashtables.Filter {
	if folds(radius) {
		return hashtables.Near
	}
	return hashtables.Equal
}

func newFamily(ctx context.Context, s *codestore.Store, plan Plan) (f *family, err error) {
	f = &family{words: s.Words, masks: make([]uint64, plan.Tables*s.Words), folded: folds(s.Radius), needed: make([]int, s.Radius+1)}
	for radius := range f.needed {
		f.needed[radius] = min(sizing.Tables(sizing.Avoids(s.Bits, radius, plan.Hashes), s.Recall), plan.Tables)
	}
	random, positions := draw.Stream(s.Seed, draw.Hashes), make([]int, s.Bits)
	for bit := range positions {
		positions[bit] = bit
	}
	for table := range plan.Tables {
		for _, bit := range draw.Some(random, positions, plan.Hashes) {
			f.masks[table*f.words+bit/64] |= 1 << (bit % 64)
		}
	}
	f.tables, err = hashtables.Build(ctx, filter(s.Radius), plan.Tables, s.Rows, 1, s.Workers, func(dst []uint64, table, first int) {
		for i := range dst {
			dst[i] = f.hash(s.Row(first+i), table)
		}
	})
	return f, err
}

func (f *family) hash(code []uint64, table int) uint64 {
	var hash uint64
	for i, mask := range f.masks[table*f.words:][:len(code)] {
		hash = hashtables.Absorb(hash, code[i]&mask)
	}
	if hash = splitmix.Mix(hash); f.folded {
		return uint64(fold(code))<<32 | uint64(uint32(hash))
	}
	return hash
}

// Aim makes f a codestore.Scheme. A nil f scans.
func (f *family) Aim(q *codestore.Search) *hashtables.Tables {
	if f == nil {
		return nil
	}
	bound := 0 // how far the filter words of a match can differ
	if f.folded {
		bound = q.Radius
	}
	for table := range f.needed[q.Radius] {
		q.AimNear(f.tables, table, f.hash(q.Query, table), bound)
	}
	return f.tables
}

func fold(code []uint64) uint32 {
	var sum uint64
	for _, word := range code {
		sum ^= word
	}
	return uint32(sum ^ sum>>32)
}
