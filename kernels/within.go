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
	if radius < 0 {
		return dst
	}
	for row := 0; row < rows; {
		end := min(rows, row+rowsIn(chunkWords, len(query)))
		found, next := within(spare(dst), query, &codes[0], row, end, radius)
		dst, row = dst[:len(dst)+found], next
		if next < end {
			dst = slices.Grow(dst, 1)
		}
	}
	return dst
}

// spare returns the capacity of s beyond its length.
func spare[T Match | Pair](s []T) []T { return s[len(s):cap(s)] }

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
		case backend.IsAVX512():
			return withinAVX512(out, len(dst), &query[0], words, codes, row, end, radius)
		case backend.IsAVX2():
			return withinAVX2(out, len(dst), &query[0], words, codes, row, end, radius)
		case backend.IsNEON():
			return withinNEON(out, len(dst), &query[0], words, codes, row, end, radius)
		}
	}
	return withinGo(dst, query, unsafe.Slice(codes, end*words), row, end, radius)
}

func withinGo(dst []Match, query, codes []uint64, row, end, radius int) (found, next int) {
	for ; ; row++ {
		var distance int
		if row, distance = nextMatch(query, codes, row, end, radius); row == end || found == len(dst) {
			return found, row
		}
		dst[found] = Match{row, distance}
		found++
	}
}

// nextMatch returns the first match from row on, or end.
func nextMatch(query, codes []uint64, row, end, radius int) (match, distance int) {
	switch words := len(query); words {
	case 1:
		q := query[0]
		for i, code := range codes[row:end] {
			if d := bits.OnesCount64(q ^ code); d <= radius {
				return row + i, d
			}
		}
	case 2:
		for ; row < end; row++ {
			if d := hamming2((*[2]uint64)(query), (*[2]uint64)(codes[2*row:2*row+2])); d <= radius {
				return row, d
			}
		}
	case 4:
		for ; row < end; row++ {
			if d := hamming4((*[4]uint64)(query), (*[4]uint64)(codes[4*row:4*row+4])); d <= radius {
				return row, d
			}
		}
	default:
		for ; row < end; row++ {
			if d := Hamming(query, codes[row*words:][:words]); d <= radius {
				return row, d
			}
		}
	}
	return end, 0
}
