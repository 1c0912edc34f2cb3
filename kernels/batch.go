package kernels

import (
	"fmt"
	"slices"
)

// WithinBatch returns, for each of queries, what [Within] would. All queries
// and codes have the given number of words. It reads the codes from memory once,
// however many queries there are. The result reuses the memory of dst and its
// lists, which may be nil or an earlier result.
func WithinBatch(dst [][]Match, queries, codes []uint64, words, radius int) [][]Match {
	count, rows := countRows("WithinBatch", "queries", len(queries), words), countRows("WithinBatch", "codes", len(codes), words)
	dst = emptyLists(dst, count)
	if radius >= 0 {
		var radii [laneCount]int
		for i := range min(count, laneCount) {
			radii[i] = radius
		}
		takeTurns(count, words, 0, rows, func(first, row, end int) {
			newTeam(dst, queries, words, first).within(codes, row, end, radii[:])
		})
	}
	return dst
}

// WithinRadii is [WithinBatch] with a radius for each query.
func WithinRadii(dst [][]Match, queries, codes []uint64, words int, radii []int) [][]Match {
	count, rows := countRows("WithinRadii", "queries", len(queries), words), countRows("WithinRadii", "codes", len(codes), words)
	if len(radii) != count {
		panic(fmt.Sprintf("kernels.WithinRadii: len(radii) is %d but there are %d queries", len(radii), count))
	}
	dst = emptyLists(dst, count)
	takeTurns(count, words, 0, rows, func(first, row, end int) {
		newTeam(dst, queries, words, first).within(codes, row, end, radii[first:])
	})
	return dst
}

// With fewer rows than this for each of the k results, upkeep outweighs the
// scan, and Nearest's shortlist beats heaps that share their reads.
const rowsForEachHeapEntry = 1024

// NearestBatch returns, for each of queries, what [Nearest] would. Its arguments
// and its result are like those of [WithinBatch]. The queries share their reads of
// the codes only where k is a small share of the rows.
func NearestBatch(dst [][]Match, queries, codes []uint64, words, k int) [][]Match {
	count, rows := countRows("NearestBatch", "queries", len(queries), words), countRows("NearestBatch", "codes", len(codes), words)
	dst = emptyLists(dst, count)
	if k <= 0 {
		return dst
	}
	// A query's radius shrinks fastest over the first rows, so it takes them alone.
	alone := rows
	if k <= rows/rowsForEachHeapEntry {
		alone = k * (rowsForEachHeapEntry / 4)
	}
	for i := range dst {
		dst[i] = Nearest(dst[i], queries[i*words:][:words], codes[:alone*words], k)
	}
	if alone == rows {
		return dst
	}
	for _, best := range dst {
		slices.Reverse(best) // worst first is a heap
	}
	takeTurns(count, words, alone, rows, func(first, row, end int) {
		newTeam(dst, queries, words, first).nearest(codes, row, end)
	})
	for _, best := range dst {
		heap(best).sort()
	}
	return dst
}

// emptyLists returns count empty lists, in the memory of dst and its lists.
func emptyLists(dst [][]Match, count int) [][]Match {
	dst = slices.Grow(dst[:0], count)[:count]
	for i := range dst {
		dst[i] = dst[i][:0]
	}
	return dst
}
