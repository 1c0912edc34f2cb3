package kernels

import "slices"

// Nearest keeps the k best matches so far in dst, and scans the remaining rows
// with a radius of one less than the worst of them. Rows come in order, so a
// tie never displaces anything, and never even leaves the assembly.
//
// A small k is kept in a heap. A large one is kept in a shortlist, where a
// candidate costs the same whatever k is.
const (
	maxHeapK       = 8    // above this, setting up a shortlist pays
	maxCountedBits = 4096 // bounds the stack that a shortlist's counts take
	minSampledK    = 1024 // from here a sample of the rows is small enough to pay
	maxCandidates  = 128  // a scan returns so many at a time, all judged by the radius it started with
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
	case k <= maxHeapK || bits > maxCountedBits || !fitsKeys(rows, bits):
		for row := 0; row < k; {
			_, row = candidates(best[row:], query, codes, row, k, bits) // all match
		}
		h := heap(best)
		h.init()
		h.scan(query, codes, k, rows)
		h.sort()
	case bits <= 256: // most codes, which are spared clearing the larger array
		var counts [256 + 1]int
		nearestByCounting(best, counts[:bits+1], query, codes, rows)
	default:
		var counts [maxCountedBits + 1]int
		nearestByCounting(best, counts[:bits+1], query, codes, rows)
	}
	return dst
}

// candidates scans on from row until dst is full or a chunk is done.
func candidates(dst []Match, query, codes []uint64, row, end, radius int) (found []Match, next int) {
	if radius < 0 {
		return nil, end
	}
	n, next := within(dst, query, &codes[0], row, min(end, row+rowsIn(chunkWords, len(query))), radius)
	return dst[:n], next
}
