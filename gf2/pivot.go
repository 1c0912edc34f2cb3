package gf2

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// A basis is the reduced echelon form of the words that have been inserted.
// Both arrays are indexed by pivot, and are zero where there is none.
type basis struct {
	words   [panelRows]uint64 // the lowest bit is the pivot; no other pivot is set
	recipes [panelRows]uint64 // the insertions that add up to each word, a bit each
	pivots  uint64
}

// insert adds word to b, and reports whether that made it larger.
func (b *basis) insert(word uint64) bool {
	recipe := uint64(1) << bits.OnesCount64(b.pivots)
	for hit := word & b.pivots; hit != 0; hit &= hit - 1 {
		i := bits.TrailingZeros64(hit) % panelRows
		word, recipe = word^b.words[i], recipe^b.recipes[i]
	}
	if word == 0 {
		return false
	}
	pivot := bits.TrailingZeros64(word) % panelRows
	switch {
	case backend.IsAVX512():
		clearPivotAVX512(b, word, recipe, pivot)
	case backend.IsAVX2():
		clearPivotAVX2(b, word, recipe, pivot)
	case backend.IsNEON():
		clearPivotNEON(b, word, recipe, pivot)
	default:
		clearPivotGo(b, word, recipe, pivot)
	}
	b.words[pivot], b.recipes[pivot] = word, recipe
	b.pivots |= 1 << pivot
	return true
}

// clearPivotGo adds word and its recipe to the entries that have its pivot set.
// They all lie before it.
func clearPivotGo(b *basis, word, recipe uint64, pivot int) {
	for i, w := range b.words[:pivot] {
		has := -(w >> (pivot & 63) & 1)
		b.words[i] = w ^ word&has
		b.recipes[i] ^= recipe & has
	}
}
