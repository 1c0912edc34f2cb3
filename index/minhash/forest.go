package minhash

import (
	"slices"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A forest holds the rows known to be connected, and is safe for concurrent use. No
// parent is above its child, so a tree's root is its least row in any order of work.
type forest []atomic.Uint32

func newForest(rows int) forest {
	f := make(forest, rows)
	for row := range f {
		f[row].Store(uint32(row))
	}
	return f
}

func (f forest) root(row uint32) uint32 {
	for {
		parent := f[row].Load()
		above := f[parent].Load()
		if above == parent {
			return parent
		}
		f[row].Store(above) // an ancestor stays one, so a lost update is harmless
		row = above
	}
}

func (f forest) connect(a, b uint32) {
	for {
		a, b = f.root(a), f.root(b)
		if a == b || f[max(a, b)].CompareAndSwap(max(a, b), min(a, b)) {
			return
		}
	}
}

// trees returns the ids of each tree of two or more rows, in order.
func (f forest) trees(ids rules.IDs) (trees [][]uint64) {
	below := make([]uint32, len(f)) // a root's other rows, and later its tree's number
	count := 0
	for row := range uint32(len(f)) {
		if root := f.root(row); root != row {
			if below[root]++; below[root] == 1 {
				count++
			}
		}
	}
	trees = slices.Grow(trees, count)
	for row := range uint32(len(f)) {
		if root := f.root(row); root != row {
			trees[below[root]] = append(trees[below[root]], ids.At(int(row)))
		} else if n := below[row]; n > 0 {
			below[row] = uint32(len(trees))
			trees = append(trees, append(make([]uint64, 0, n+1), ids.At(int(row))))
		}
	}
	return trees
}
