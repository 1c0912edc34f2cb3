package kernels

import (
	"math/bits"
	"slices"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// A Match is a code that a scan found.
type Match struct{ Row, Distance int }

// Within appends to dst the codes whose Hamming distance from query is at most
// radius, in row order. A negative radius matches nothing.
func Within(dst []Match, query, codes []uint64, radius int) []Match {
	rows := countRows("Within", "codes", len(codes), len(query))
	if radius < 0 || rows == 0 {
		return dst
	}
	// A short scan with room for its results is one call, outside the loop.
	row := 0
	if len(codes) <= chunkWords {
		found, next := within(spare(dst), query, &codes[0], 0, rows, radius)
		if dst, row = dst[:len(dst)+found], next; row == rows {
			return dst
		}
	}
	return withinChunks(dst, query, &codes[0], row, rows, radius)
}

func withinChunks(dst []Match, query []uint64, codes *uint64, row, rows, radius int) []Match {
	for row < rows {
		end := min(rows, row+rowsIn(chunkWords, len(query)))
		found, next := within(spare(dst), query, codes, row, end, radius)
		if dst, row = dst[:len(dst)+found], next; row < end {
			dst = slices.Grow(dst, 1)
		}
	}
	return dst
}

// spare returns the capacity of s beyond its length.
func spare(s []Match) []Match { return s[len(s):cap(s)] }

// within stores the matches among the rows from row to end, which is further on
// by at most a chunk. If dst is too short, next is the first match that did not
// fit, and otherwise it is end. The radius must not be negative.
//
//go:noinline
func within(dst []Match, query []uint64, codes *uint64, row, end, radius int) (found, next int) {
	words := len(query)
	if inGroups(end, words) {
		out, radius := unsafe.SliceData(dst), min(radius, 64*words)
		switch {
		case backend.IsAVX512() && end >= wideGroupRows:
			return withinAVX512(out, len(dst), &query[0], words, codes, row, end, radius)
		case hasAVX2():
			return withinAVX2(out, len(dst), &query[0], words, codes, row, end, radius)
		case backend.IsNEON():
			return withinNEON(out, len(dst), &query[0], words, codes, row, end, radius)
		}
	}
	return withinGo(dst, query, unsafe.Slice(codes, end*words), row, end, radius)
}

func withinGo(dst []Match, query, codes []uint64, row, end, radius int) (found, next int) {
	switch words := len(query); words {
	case 1:
		q := query[0]
		codes = codes[:end]
		return collect(dst, row, end, radius, func(row int) int { return bits.OnesCount64(q ^ codes[row]) })
	case 2:
		q, rows := (*[2]uint64)(query), unsafe.Slice((*[2]uint64)(codes), end)
		return collect(dst, row, end, radius, func(row int) int { return hamming2(q, &rows[row]) })
	case 4:
		q, rows := (*[4]uint64)(query), unsafe.Slice((*[4]uint64)(codes), end)
		return collect(dst, row, end, radius, func(row int) int { return hamming4(q, &rows[row]) })
	default:
		return collect(dst, row, end, radius, func(row int) int { return Hamming(query, codes[row*words:][:words]) })
	}
}

// collect is small enough to be inlined together with distance.
func collect(dst []Match, row, end, radius int, distance func(row int) int) (found, next int) {
	for ; row < end; row++ {
		if d := distance(row); d <= radius {
			if found == len(dst) {
				break
			}
			dst[found] = Match{row, d}
			found++
		}
	}
	return found, row
}
