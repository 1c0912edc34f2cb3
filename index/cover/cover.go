// Package cover builds covering mask families: locality-sensitive hashing for
// Hamming space that never misses. Any two codes within a family's radius agree
// on all the bits of at least one of its masks, and so share at least one key.
//
// Package index keeps the tables for you. Use this package to keep them in your
// own store, one row a key, or to hand the index a family of your choice.
//
// # Why a family covers
//
// Give each bit position i a row M_i of r+1 bits. Each non-zero vector v of r+1
// bits makes one mask, whose bit i is M_i·v over GF(2). If two codes differ in r
// positions, asking for a mask that is zero in all of them is r equations in r+1
// unknowns. That has a non-zero solution whatever the rows are, so the seed
// affects speed alone.
//
// # The three constructions
//
// They are those of Pagh, "Locality-sensitive hashing without false negatives"
// (SODA 2016). With random rows, two codes at distance d agree on a mask with
// the probability shown.
//
//	                                 masks                 probability
//	basic                            2^(r+1) − 1           2^−d
//	b parts, each bit in q of them   b·(2^(⌊qr/b⌋+1) − 1)  (1 − q/2b)^d
//	the OR of t matrices             2^(tr+1) − 1          2^−td
//
// Parts suit a large radius. Each has a basic family of its own radius, and if
// the radii plus one add up to more than q·r, the codes cannot exceed them all.
// The radii need not be equal. The OR suits a small radius: it makes masks
// heavier, at t equations a differing bit.
//
// Masks are numbered part by part, in order of v. The first 2^(ts+1) − 1 masks of
// a part cover a smaller radius s within it.
//
// # Stability
//
// The same Params give the same masks and keys on every platform and back end,
// and in every later release. So do the same arguments of [LargeRadius] and
// [SmallRadius]. Their result depends on n, so store it with the keys.
package cover

import (
	"fmt"
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/gf2"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// The errors of this package wrap these, which are the same values as their
// namesakes in package index.
var (
	ErrOptions  = rules.ErrOptions
	ErrRadius   = rules.ErrRadius
	ErrLength   = rules.ErrLength
	ErrPadding  = rules.ErrPadding
	ErrTooLarge = rules.ErrTooLarge
)

// A Family is a list of masks that covers a radius. It is safe for concurrent use.
type Family struct {
	params Params // with every default filled in
	parts  []part
	masks  int

	keysOnce sync.Once
}

type part struct {
	firstMask  int
	dimensions int           // of v: the part has 2^dimensions − 1 masks
	matrices   []*gf2.Matrix // one row a position
	basis      *gf2.Matrix   // see makeBases
}

// The random choices draw on separate streams, so that Params with their
// Positions filled in give the same rows as before.
const (
	dealStream = iota
	rowStream
	hashStream
)

func stream(seed, purpose uint64) *splitmix.Source {
	return splitmix.New(splitmix.Mix(seed) + splitmix.Mix(purpose))
}

// New returns the family that p describes.
func New(p Params) (*Family, error) {
	p, err := p.resolve()
	if err != nil {
		return nil, err
	}
	f := &Family{params: p, parts: make([]part, len(p.Radii))}
	rows := rowMaker{random: stream(p.Seed, rowStream), balanced: p.Balanced}
	for i := range f.parts {
		dimensions := p.Matrices*p.Radii[i] + 1
		f.parts[i] = part{firstMask: f.masks, dimensions: dimensions, matrices: rows.matrices(p.Matrices, len(p.Positions[i]), dimensions)}
		f.masks += 1<<dimensions - 1
	}
	return f, nil
}

// Params returns the family's parameters with every default filled in, Radii and
// Positions too. They give the same family again.
func (f *Family) Params() Params { return f.params.clone() }

// Len returns the number of masks, which is also the number of a code's keys.
func (f *Family) Len() int { return f.masks }

// Mask appends mask i to dst, as a code. It panics if i is not below Len.
func (f *Family) Mask(dst []uint64, i int) []uint64 {
	if i < 0 || i >= f.masks {
		panic(fmt.Sprintf("cover: mask %d of a family of %d", i, f.masks))
	}
	index, _ := slices.BinarySearchFunc(f.parts, i+1, func(p part, mask int) int { return p.firstMask - mask })
	part, positions := &f.parts[index-1], f.params.Positions[index-1]

	dst = append(dst, make([]uint64, rules.Words(f.params.Bits))...)
	mask := dst[len(dst)-rules.Words(f.params.Bits):]
	v, product := []uint64{uint64(i - part.firstMask + 1)}, make([]uint64, rules.Words(len(positions)))
	for _, m := range part.matrices {
		m.MulVec(product, v)
		for row, bit := range positions {
			mask[bit/64] |= product[row/64] >> (row % 64) & 1 << (bit % 64)
		}
	}
	return dst
}
