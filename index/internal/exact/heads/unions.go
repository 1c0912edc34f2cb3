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

	// isStretchUnited is for all blocks of a stretch that the worker has still to join.
	isStretchUnited []bool

	// These describe the blocks at hand.
	first, end int
	root       uint32   // of them all, or divided
	roots      []uint32 // of each, or divided; empty if none has one, or if the stretch is known to be united
	links      int      // made since they were surveyed
}

// divided is no row's root.
const divided = math.MaxUint32

func newUnions(set *Set, f forest.Forest) *unions {
	blocks := set.fullBlocks(set.places)
	return &unions{set: set, forest: f, isUnited: make([]bool, blocks), isStretchUnited: make([]bool, blocks/stretchBlocks+1)}
}

func (u *unions) areConnected(a, b int) bool {
	return u.forest.Root(uint32(a)) == u.forest.Root(uint32(b))
}

func (u *unions) connect(a, b int) {
	u.forest.Connect(uint32(a), uint32(b))
	u.links++
}

// survey turns to the blocks from first up to the end of its stretch. No later survey starts before first in that stretch.
func (u *unions) survey(first, end int) {
	u.first, u.end = first, end
	u.roots = u.roots[:0]
	u.links = 0
	u.root = u.rootOf(first)
	if u.isStretchUnited[first/stretchBlocks] {
		return
	}
	isAnyUnited := false
	for block := first; block < end; block++ {
		root := u.rootOf(block)
		u.roots = append(u.roots, root)
		isAnyUnited = isAnyUnited || root != divided
		if root != u.root {
			u.root = divided
		}
	}
	u.isStretchUnited[first/stretchBlocks] = u.root != divided
	if !isAnyUnited {
		u.roots = u.roots[:0]
	}
}

func (u *unions) rootOf(block int) uint32 {
	labels := u.set.labels[block*simd.BlockRows:][:simd.BlockRows]
	if u.isUnited[block] {
		labels = labels[:1]
	}
	root := u.commonRoot(labels)
	u.isUnited[block] = root != divided
	return root
}

// commonRoot returns that of the rows of one or more labels, or divided.
func (u *unions) commonRoot(labels []simd.Label) uint32 {
	root := u.forest.Root(labels[0].Row &^ hasTwins)
	for _, label := range labels[1:] {
		if u.forest.Root(label.Row&^hasTwins) != root {
			return divided
		}
	}
	return root
}

// holdsAll reports whether a row's tree has all the blocks at hand. It surveys them again
// after enough links to pay for that.
func (u *unions) holdsAll(row int) bool {
	if u.links >= u.end-u.first {
		u.survey(u.first, u.end)
	}
	return u.root != divided && u.forest.Root(uint32(row)) == u.root
}

// drop removes from a list of the blocks at hand those in a row's tree.
func (u *unions) drop(blocks []uint32, row int) []uint32 {
	if len(u.roots) == 0 {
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
