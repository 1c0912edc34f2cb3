package kernels

import "slices"

// Nearest keeps the k best matches so far in dst, and scans the remaining rows
// with a radius of one less than the worst of them. Rows come in order, so a
// tie never displaces anything, and never even leaves the assembly.
//
// A small k is kept in a heap. A large one is kept in buckets by distance,
// where a displacement costs the same whatever k is.
const (
	maxHeapK      = 8    // above this, setting up buckets pays
	maxBucketBits = 4096 // bounds the stack that buckets take
	minSampledK   = 1024 // from here a sample of the rows is small enough to pay
	maxCandidates = 128  // a scan returns so many at a time, all judged by the radius it started with
)

// Nearest appends to dst the k codes with the least Hamming distance from query,
// or all of them if there are fewer, by distance and then row. Of the codes that
// tie for the last place, the first rows win.
func Nearest(dst []Match, query, codes []uint64, k int) []Match {
	rows, bits := countRows("Nearest", "codes", len(codes), len(query)), 64*len(query)
	if k = min(k, rows); k <= 0 {
		return dst
	}
	dst = slices.Grow(dst, k)[:len(dst)+k]
	switch best := dst[len(dst)-k:]; {
	case k <= maxHeapK || bits > maxBucketBits:
		firstMatches(best, query, codes, rows, bits)
		h := heap(best)
		h.init()
		h.scan(query, codes, k, rows)
		h.sort()
	case bits <= 256:
		var tops [256 + 1]int
		nearestInBuckets(best, tops[:bits+1], query, codes, rows)
	default:
		var tops [maxBucketBits + 1]int
		nearestInBuckets(best, tops[:bits+1], query, codes, rows)
	}
	return dst
}

// firstMatches fills best with the first matches, if there are enough. It
// returns the row to go on from.
func firstMatches(best []Match, query, codes []uint64, rows, radius int) (row int, filled bool) {
	if radius == 64*len(query) {
		rows = len(best) // all match
	}
	for len(best) > 0 && row < rows {
		var found []Match
		found, row = candidates(best, query, codes, row, rows, radius)
		best = best[len(found):]
	}
	return row, len(best) == 0
}

// candidates scans on from row until dst is full or a chunk is done.
func candidates(dst []Match, query, codes []uint64, row, end, radius int) (found []Match, next int) {
	if radius < 0 {
		return nil, end
	}
	n, next := within(dst, query, &codes[0], row, min(end, row+rowsIn(chunkWords, len(query))), radius)
	return dst[:n], next
}
