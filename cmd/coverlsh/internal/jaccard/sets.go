package jaccard

import (
	"math"
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// A setTable holds one set of shingles, by open addressing. Stored sets are in no order, as to
// fill a table and look another set up in it costs a tenth of a sort.
type setTable struct {
	slots []uint64 // zero if free
	shift uint     // leaves of a shingle its first slot
}

// reset empties the table, and makes room for so many shingles.
func (t *setTable) reset(shingles int) {
	// Few probes meet another shingle in a sparse table, but a large one should rather fit the cache.
	const sparse, dense, cacheSlots = 6, 2, 1 << 15
	size := max(min(sparse*shingles, cacheSlots), dense*shingles)
	width := bits.Len(uint(size - 1))
	t.shift = uint(64 - width)
	t.slots = memory.Resize(t.slots, 1<<width)
	clear(t.slots)
}

// hold makes the table hold a set.
func (t *setTable) hold(set []uint64) {
	t.reset(len(set))
	for _, shingle := range set {
		*t.find(shingle) = shingle
	}
}

// distinct moves the first of each kind of shingle to the front, and returns those.
func (t *setTable) distinct(shingles []uint64) []uint64 {
	t.reset(len(shingles))
	count := 0
	for _, shingle := range shingles {
		slot := t.find(shingle)
		if *slot == 0 {
			*slot = shingle
			shingles[count] = shingle
			count++
		}
	}
	return shingles[:count]
}

// find returns the slot that has a shingle, or the free one where it belongs.
func (t *setTable) find(shingle uint64) *uint64 {
	for i := shingle >> (t.shift & 63); ; i = (i + 1) & uint64(len(t.slots)-1) {
		if slot := &t.slots[i]; *slot == shingle || *slot == 0 {
			return slot
		}
	}
}

// overlap counts the shingles of a set that the table holds. It returns 0 once they cannot reach least.
func (t *setTable) overlap(set []uint64, least int) int {
	shared := len(set)
	for _, shingle := range set {
		if *t.find(shingle) == 0 {
			shared--
			if shared < least {
				return 0
			}
		}
	}
	return shared
}

// bounds are what a threshold T implies for two sets of sizes a and b that match. They share at least
// (a+b)·T/(1+T) shingles, and so differ in at most (a+b)·(1−T)/(1+T). All come from a slightly lower
// threshold, so that no rounding can rule out a match.
type bounds struct {
	ratio     float64 // T, which is also the least ratio of the sizes
	shared    float64 // T/(1+T)
	differing float64 // (1−T)/(1+T)
}

func newBounds(threshold float64) bounds {
	t := threshold * (1 - 1e-9)
	return bounds{ratio: t, shared: t / (1 + t), differing: (1 - t) / (1 + t)}
}

// leastOverlap returns the fewest shingles that two matching sets share.
func (b *bounds) leastOverlap(size, otherSize uint32) int {
	return int(math.Ceil(b.shared * (float64(size) + float64(otherSize))))
}

// smallestMatch returns the least size of a set that matches one of the given size.
func (b *bounds) smallestMatch(size uint32) uint32 { return uint32(math.Ceil(b.ratio * float64(size))) }

// largestMatch returns the greatest size of a set that matches one of the given size with at most so many shared shingles.
func (b *bounds) largestMatch(size uint32, overlap int) uint32 {
	largest := float64(min(overlap, int(size)))/b.shared - float64(size)
	return uint32(min(max(largest, 0), math.MaxInt32))
}
