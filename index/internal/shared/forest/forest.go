// Package forest turns pairs of rows into the groups that they connect.
package forest

import (
	"slices"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A Forest gives each row a parent that is no greater, so the root of a tree is its least row
// whatever the order of the work. Root and Connect are safe for concurrent use.
type Forest []uint32

// New returns a forest in which each row is alone.
func New(rows int) Forest {
	f := make(Forest, rows)
	for row := range f {
		f[row] = uint32(row)
	}
	return f
}

// Root returns the least row that is connected to the given one.
func (f Forest) Root(row uint32) uint32 {
	for {
		parent := atomic.LoadUint32(&f[row])
		above := atomic.LoadUint32(&f[parent])
		if above == parent {
			return parent
		}
		atomic.StoreUint32(&f[row], above) // an ancestor stays one, so a lost update is harmless
		row = above
	}
}

// Connect joins the trees of two rows.
func (f Forest) Connect(a, b uint32) {
	for {
		a, b = f.Root(a), f.Root(b)
		if a == b || atomic.CompareAndSwapUint32(&f[max(a, b)], max(a, b), min(a, b)) {
			return
		}
	}
}

// Groups returns the ids of each tree of two or more rows, in order.
func (f Forest) Groups(ids rules.IDs) (groups [][]uint64) {
	sizes, members, count := make([]uint32, len(f)), 0, 0
	for row := range f {
		f[row] = f[f[row]] // a parent comes first, and already points at its root
		sizes[f[row]]++
	}
	for _, size := range sizes {
		if size > 1 {
			members, count = members+int(size), count+1
		}
	}
	groups, free := slices.Grow(groups, count), make([]uint64, members)
	numbers := sizes // from here on, a root's entry is its group's number
	for row, root := range f {
		if int(root) == row {
			size := int(sizes[row])
			if size == 1 {
				continue
			}
			numbers[row], groups, free = uint32(len(groups)), append(groups, free[:0:size]), free[size:]
		}
		groups[numbers[root]] = append(groups[numbers[root]], ids.At(row))
	}
	return groups
}
