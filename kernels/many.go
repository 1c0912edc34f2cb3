package kernels

import (
	"fmt"
	"math"
	"slices"
	"unsafe"
)

// A Pair is a code that a scan found for one of many queries, which are
// numbered from 0 like rows.
type Pair struct{ Query, Row, Distance int }

// WithinMany appends to dst every pair of a query and a code whose Hamming
// distance is at most radius. All have the given number of words. It reads the
// codes from memory once, however many queries there are.
//
// Each query's pairs come in row order. How those of different queries
// interleave depends on the back end, so a stable sort by Query gives what
// [Within] would give for each in turn.
func WithinMany(dst []Pair, queries, codes []uint64, words, radius int) []Pair {
	count, rows := countRows("WithinMany", "queries", len(queries), words), countRows("WithinMany", "codes", len(codes), words)
	if radius < 0 {
		return dst
	}
	radius = min(radius, 64*words)
	for row, step := 0, spanRows(words); row < rows; row += step {
		end := min(rows, row+step)
		for first := 0; first < count; first += laneCount {
			b := newBatch(queries, words, first, count)
			dst = b.within(dst, codes, row, end, radius)
		}
	}
	return dst
}

// NearestMany appends to dst what [Nearest] gives for each query in turn. All
// queries and codes have the given number of words.
func NearestMany(dst []Pair, queries, codes []uint64, words, k int) []Pair {
	count, rows := countRows("NearestMany", "queries", len(queries), words), countRows("NearestMany", "codes", len(codes), words)
	if k = min(k, rows); k <= 0 || count == 0 {
		return dst
	}
	if k > math.MaxInt/count {
		panic(fmt.Sprintf("kernels.NearestMany: %d × %d results are too many", count, k))
	}
	dst = slices.Grow(dst, count*k)
	pairs := spare(dst)[:count*k]

	// Until the end, the front of pairs holds k of the smaller matches a query.
	best := unsafe.Slice((*Match)(unsafe.Pointer(&pairs[0])), len(pairs))
	if k > rows/rowsForEachHeapEntry {
		for q := range count {
			Nearest(best[q*k:q*k], queries[q*words:][:words], codes, k)
		}
	} else {
		nearestInHeaps(best, queries, codes, words, k)
	}
	for i, q := len(pairs)-1, count-1; q >= 0; q-- {
		for ; i >= q*k; i-- {
			m := best[i]
			pairs[i] = Pair{q, m.Row, m.Distance}
		}
	}
	return dst[:len(dst)+len(pairs)]
}

// With fewer rows than this for each of the k results, upkeep outweighs the
// scan, and Nearest's buckets beat heaps that share their reads.
const rowsForEachHeapEntry = 1024

// nearestInHeaps fills best with k sorted matches a query.
func nearestInHeaps(best []Match, queries, codes []uint64, words, k int) {
	count, rows := len(queries)/words, len(codes)/words
	// A query's radius shrinks fastest over the first rows, so it takes them alone.
	start := min(rows, k*rowsForEachHeapEntry/4)
	for q := range count {
		slices.Reverse(Nearest(best[q*k:q*k], queries[q*words:][:words], codes[:start*words], k)) // worst first is a heap
	}
	for row, step := start, spanRows(words); row < rows; row += step {
		end := min(rows, row+step)
		for first := 0; first < count; first += laneCount {
			b := newBatch(queries, words, first, count)
			b.nearest(best, k, codes, row, end)
		}
	}
	for q := range count {
		heap(best[q*k:][:k]).sort()
	}
}
