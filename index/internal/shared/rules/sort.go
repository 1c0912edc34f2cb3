package rules

import (
	"context"
	"math/bits"
	"slices"
)

const (
	digitBits = 8
	// Below this many keys, counting 256 digits costs more than insertion.
	insertionLimit = 48
	// From this many keys, the work on a digit dwarfs a look at the context.
	checkKeys = 1 << 14
)

// sortTogether sorts keys and moves each value with its key. It is a radix sort
// from the highest digit in which the keys differ, and works in place, since a
// second copy of the ids would count against the budget. It may stop early if
// ctx is cancelled.
func sortTogether(ctx context.Context, keys []uint64, values []uint32) {
	values = values[:len(keys)]
	if len(keys) <= insertionLimit {
		for i, key := range keys {
			value, j := values[i], i
			for ; j > 0 && keys[j-1] > key; j-- {
				keys[j], values[j] = keys[j-1], values[j-1]
			}
			keys[j], values[j] = key, value
		}
		return
	}
	differing := slices.Min(keys) ^ slices.Max(keys)
	if differing == 0 {
		return
	}
	shift := max(bits.Len64(differing)-digitBits, 0)
	var next, end [1 << digitBits]int
	for _, key := range keys {
		end[uint8(key>>shift)]++
	}
	for digit := 1; digit < len(end); digit++ {
		next[digit] = end[digit-1]
		end[digit] += end[digit-1]
	}
	// Each swap puts one key in its place. Sweeping over the unplaced keys, and
	// not chasing one cycle at a time, keeps the swaps independent of each other.
	for unplaced := true; unplaced; {
		unplaced = false
		for digit := range end {
			if len(keys) >= checkKeys && ctx.Err() != nil {
				return
			}
			for i := next[digit]; i < end[digit]; i++ {
				to := &next[uint8(keys[i]>>shift)]
				keys[i], keys[*to] = keys[*to], keys[i]
				values[i], values[*to] = values[*to], values[i]
				*to++
			}
			unplaced = unplaced || next[digit] < end[digit]
		}
	}
	lo := 0
	for _, hi := range end {
		if len(keys) >= checkKeys && ctx.Err() != nil {
			return
		}
		sortTogether(ctx, keys[lo:hi], values[lo:hi])
		lo = hi
	}
}
