package heads

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A spot is a row's first coordinates.
type spot [simd.BoxAxes]int16

// A node is some spots of a k-d tree. An entry has a spot's number in its low half, and room for a sort key above.
type node []uint64

// sortByTree writes the numbers of the spots in k-d order: they are halved along their widest
// axis until a block is left. Its only error is the context's.
func sortByTree(ctx context.Context, order []uint32, spots []spot, workers int) error {
	// A subtree of so many rows stays in the cache, and is one task.
	const subtreeRows = 4096
	root := make(node, len(spots))
	for i := range root {
		root[i] = uint64(i)
	}
	level := []node{root}
	for len(level[0]) > subtreeRows {
		next := make([]node, 2*len(level))
		err := parallel.For(ctx, workers, len(level), func(_, i int) { next[2*i], next[2*i+1] = level[i].split(spots) })
		if err != nil {
			return err
		}
		level = next
	}
	if err := parallel.For(ctx, workers, len(level), func(_, i int) { level[i].sort(spots) }); err != nil {
		return err
	}
	for place, entry := range root {
		order[place] = uint32(entry)
	}
	return nil
}

func (n node) sort(spots []spot) {
	if len(n) > simd.BlockRows {
		lower, upper := n.split(spots)
		lower.sort(spots)
		upper.sort(spots)
	}
}

// split halves a node of more than one block, between two blocks.
func (n node) split(spots []spot) (lower, upper node) {
	axis := n.widestAxis(spots)
	for i, entry := range n {
		number := uint32(entry)
		n[i] = uint64(int64(spots[number][axis])+1<<15)<<32 | uint64(number)
	}
	blocks := (len(n) + simd.BlockRows - 1) / simd.BlockRows
	half := blocks / 2 * simd.BlockRows
	partition(n, half)
	return n[:half], n[half:]
}

// widestAxis returns that of the greatest variance, in a sample.
func (n node) widestAxis(spots []spot) (widest int) {
	const sampled = 64
	var sums, squares [simd.BoxAxes]int64
	var count, most int64
	for i := 0; i < len(n); i += max(len(n)/sampled, 1) {
		for axis, x := range &spots[uint32(n[i])] {
			sums[axis] += int64(x)
			squares[axis] += int64(x) * int64(x)
		}
		count++
	}
	for axis, sum := range sums {
		if spread := count*squares[axis] - sum*sum; spread > most {
			most = spread
			widest = axis
		}
	}
	return widest
}

// partition moves the least count of some distinct keys to the front.
func partition(keys []uint64, count int) {
	// Pivots that fail so often are given up for a sort, which bounds the time.
	const attempts = 64
	for range attempts {
		if count == 0 || count == len(keys) {
			return
		}
		a, b, c := keys[0], keys[len(keys)/2], keys[len(keys)-1]
		pivot := max(min(a, b), min(max(a, b), c))
		if len(keys) == 2 {
			pivot = max(a, c)
		}
		below := 0
		for i, key := range keys {
			keys[i] = keys[below]
			keys[below] = key
			below += int((key - pivot) >> 63) // 1 if less, without a branch
		}
		if count <= below {
			keys = keys[:below]
		} else {
			keys = keys[below:]
			count -= below
		}
	}
	slices.Sort(keys)
}
