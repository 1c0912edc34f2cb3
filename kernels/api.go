package kernels

import (
	"cmp"
	"math/bits"
	"slices"
)

// A Match is a code that a scan found.
type Match struct{ Row, Distance int }

// A Pair is a code that a scan found for one of many queries, which are
// numbered from 0 like rows.
type Pair struct{ Query, Row, Distance int }

func count(name string, a, b []uint64, op func(x, y uint64) uint64) (n int) {
	sameLength(name, "a", len(a), "b", len(b))
	for i, x := range a {
		n += bits.OnesCount64(op(x, b[i]))
	}
	return n
}

func combine(name string, dst, a, b []uint64, op func(x, y uint64) uint64) {
	sameLength(name, "a", len(a), "b", len(b))
	sameLength(name, "dst", len(dst), "a", len(a))
	for i, x := range a {
		dst[i] = op(x, b[i])
	}
}

func and(x, y uint64) uint64    { return x & y }
func or(x, y uint64) uint64     { return x | y }
func xor(x, y uint64) uint64    { return x ^ y }
func andNot(x, y uint64) uint64 { return x &^ y }

// Popcount returns the number of set bits in x.
func Popcount(x []uint64) int { return count("Popcount", x, x, and) }

// Hamming returns the number of bits in which a and b differ.
func Hamming(a, b []uint64) (n int) {
	sameLength("Hamming", "a", len(a), "b", len(b))
	for i, x := range a {
		n += bits.OnesCount64(x ^ b[i])
	}
	return n
}

// AndCount returns the number of set bits in a & b.
func AndCount(a, b []uint64) int { return count("AndCount", a, b, and) }

// MaskedHamming returns the number of set bits in (a ^ b) & mask.
func MaskedHamming(a, b, mask []uint64) (n int) {
	sameLength("MaskedHamming", "a", len(a), "b", len(b))
	sameLength("MaskedHamming", "a", len(a), "mask", len(mask))
	for i, x := range a {
		n += bits.OnesCount64((x ^ b[i]) & mask[i])
	}
	return n
}

// And sets dst to a & b.
func And(dst, a, b []uint64) { combine("And", dst, a, b, and) }

// Or sets dst to a | b.
func Or(dst, a, b []uint64) { combine("Or", dst, a, b, or) }

// Xor sets dst to a ^ b.
func Xor(dst, a, b []uint64) { combine("Xor", dst, a, b, xor) }

// AndNot sets dst to a &^ b.
func AndNot(dst, a, b []uint64) { combine("AndNot", dst, a, b, andNot) }

// Distances sets dst[row] to the distance from query to each code.
func Distances(dst []uint32, query, codes []uint64) {
	words := len(query)
	sameLength("Distances", "dst", len(dst), "rows", countRows("Distances", "codes", len(codes), words))
	for row := range dst {
		dst[row] = uint32(Hamming(query, codes[row*words:][:words]))
	}
}

// Within appends to dst the codes within radius of query, in row order.
func Within(dst []Match, query, codes []uint64, radius int) []Match {
	words := len(query)
	for row := range countRows("Within", "codes", len(codes), words) {
		if d := Hamming(query, codes[row*words:][:words]); d <= radius {
			dst = append(dst, Match{row, d})
		}
	}
	return dst
}

// Nearest appends to dst the k codes nearest to query, by distance then row.
func Nearest(dst []Match, query, codes []uint64, k int) []Match {
	start := len(dst)
	dst = Within(dst, query, codes, 64*len(query))
	slices.SortStableFunc(dst[start:], func(a, b Match) int { return cmp.Compare(a.Distance, b.Distance) })
	return dst[:start+max(0, min(k, len(dst)-start))]
}

// WithinMany appends to dst every pair of a query and a code within radius.
// Each query's pairs come in row order, interleaved in no particular way with
// those of other queries.
func WithinMany(dst []Pair, queries, codes []uint64, words, radius int) []Pair {
	rows := countRows("WithinMany", "codes", len(codes), words)
	for q := range countRows("WithinMany", "queries", len(queries), words) {
		for row := range rows {
			if d := Hamming(queries[q*words:][:words], codes[row*words:][:words]); d <= radius {
				dst = append(dst, Pair{q, row, d})
			}
		}
	}
	return dst
}
