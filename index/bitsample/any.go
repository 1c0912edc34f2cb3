package bitsample

import (
	"cmp"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/lsh/codestore"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Any is the (c, r) query. It stops at the first code that it meets within factor
// times radius of query, and gives up at a cap on candidates: twice as many as any
// data can be expected to give from beyond that. For the built Radius and Factor,
// that is a few for each table. The factor is at least 1.
//
// If a code lies within radius, Any reports false with a chance of at most
// 1 − Recall, plus that of reaching the cap. That is at most a half, on data that
// all lies just beyond factor times radius, and far less on any other.
func (ix *Index) Any(query []uint64, radius int, factor float64) (match Match, found bool, err error) {
	if err := cmp.Or(rules.CheckRadius(radius), rules.CheckFactor(factor)); err != nil {
		return Match{}, false, err
	}
	reach := rules.Reach(ix.store.Bits, radius, factor)
	return codestore.Any[Match](ix.store, ix.family, query, radius, reach, ix.limit(radius, reach))
}

// limit returns the cap on candidates. With one far code a table, it is the papers' 2L.
func (ix *Index) limit(radius, reach int) int {
	s, f := ix.store, ix.family
	if f == nil || radius > s.Radius {
		return s.Rows
	}
	far := max(float64(s.Rows)*sizing.Avoids(s.Bits, reach+1, ix.plan.Hashes), 1)
	if f.folded {
		far += hashtables.SlotPostings // other keys in the slot, whose folds may all be near
	}
	return int(min(math.Ceil(2*float64(f.needed[radius])*far), float64(s.Rows)))
}
