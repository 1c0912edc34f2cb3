package heads

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/index/internal/shared/forest"
)

// unions is what one worker knows about the blocks whose rows are all in one tree of a forest. A query in that tree
// can skip them. Trees only ever merge, so what it knows may be stale but is never wrong.
type unions struct {
	set      *Set
	forest   forest.Forest
	isUnited []bool // for each block

	// These describe the blocks at hand.
	first  int
	roots  []uint32 // of each, or divided
	root   uint32   // of them all, or divided
	united int      // how many are
}

// divided is no row's root.
const divided = math.MaxUint32

func newUnions(set *Set, f forest.Forest) *unions {
	return &unions{set: set, forest: f, isUnited: make([]bool, set.fullBlocks(set.places))}
}

func (u *unions) areConnected(a, b int) bool {
	return u.forest.Root(uint32(a)) == u.forest.Root(uint32(b))
}

// survey turns to the blocks from first up to end.
func (u *unions) survey(first, end int) {
	u.first = first
	u.roots = u.roots[:0]
	u.united = 0
	for block := first; block < end; block++ {
		root := u.rootOf(block)
		u.roots = append(u.roots, root)
		if root != divided {
			u.united++
		}
		if block == first {
			u.root = root
		} else if root != u.root {
			u.root = divided
		}
	}
}

func (u *unions) rootOf(block int) uint32 {
	labels := u.set.labels[block*simd.BlockRows:][:simd.BlockRows]
	root := u.forest.Root(labels[0].Row &^ hasTwins)
	if u.isUnited[block] {
		return root
	}
	for _, label := range labels[1:] {
		if u.forest.Root(label.Row&^hasTwins) != root {
			return divided
		}
	}
	u.isUnited[block] = true
	return root
}

// holdsAll reports whether a row's tree has all the blocks at hand.
func (u *unions) holdsAll(row int) bool {
	return u.root != divided && u.forest.Root(uint32(row)) == u.root
}

// drop removes from a list of the blocks at hand those in a row's tree.
func (u *unions) drop(blocks []uint32, row int) []uint32 {
	if u.united == 0 {
		return blocks
	}
	root := u.forest.Root(uint32(row))
	kept := blocks[:0]
	for _, block := range blocks {
		if u.roots[int(block)-u.first] != root {
			kept = append(kept, block)
		}
	}
	return kept
}
