package kernels

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// The assembly for one query against many codes works on groups of rows. With
// fewer rows than a group, or with rows so wide that a call for each costs
// little, the Go twin runs, and hands each wide row to a count.
const (
	groupRows         = 8
	wideGroupRows     = 16 // on AVX-512, which leaves fewer rows to the AVX2 code
	maxGroupWords     = 120
	maxWideGroupWords = 512
)

// inGroups reports whether the assembly takes so many rows of a width.
func inGroups(rows, words int) bool {
	return words <= maxGroupWords && rows >= groupRows ||
		words <= maxWideGroupWords && rows >= wideGroupRows && backend.IsAVX512()
}

// blockWords is how much of the codes many queries take turns on. It fits the
// first-level cache of every CPU, beside a team of queries.
const blockWords = 2048

// Distances sets dst[row] to the Hamming distance from query to each code.
// dst must have one element a code.
func Distances(dst []uint32, query, codes []uint64) { countEach("Distances", opXor, dst, query, codes) }

// AndCounts sets dst[row] to the number of set bits that query shares with each
// code. dst must have one element a code. With a query of all ones, it gives
// each code's popcount.
func AndCounts(dst []uint32, query, codes []uint64) { countEach("AndCounts", opAnd, dst, query, codes) }

// DistancesBatch sets dst[query*rows+row] to the Hamming distance from each of
// the queries to each of the rows of codes. All have the given number of words.
func DistancesBatch(dst []uint32, queries, codes []uint64, words int) {
	count, rows := countRows("DistancesBatch", "queries", len(queries), words), countRows("DistancesBatch", "codes", len(codes), words)
	checkResults("DistancesBatch", len(dst), count, rows)
	for row, step := 0, blockRows(words); row < rows; row += step {
		end := min(rows, row+step)
		for q := range count {
			distances(opXor, dst[q*rows+row:q*rows+end], queries[q*words:][:words], codes[row*words:end*words])
		}
	}
}

// blockRows returns the rows in a block, which are whole groups up to maxGroupWords.
func blockRows(words int) int { return rowsIn(blockWords, words) }

func countEach(function string, op int, dst []uint32, query, codes []uint64) {
	words := len(query)
	rows := countRows(function, "codes", len(codes), words)
	checkResults(function, len(dst), 1, rows)
	for row, step := 0, rowsIn(chunkWords, words); row < rows; row += step {
		end := min(rows, row+step)
		distances(op, dst[row:end], query, codes[row*words:end*words])
	}
}

//go:noinline
func distances(op int, dst []uint32, query, codes []uint64) {
	if !inGroups(len(dst), len(query)) || backend.Current() == backend.Go {
		distancesGo(op, dst, query, codes)
		return
	}
	distancesInGroups(op, dst, &query[0], len(query), &codes[0])
}

// distancesInGroups calls the assembly, for which the words need no alignment.
func distancesInGroups(op int, dst []uint32, query *uint64, words int, codes *uint64) {
	switch rows := len(dst); {
	case backend.IsAVX512() && rows >= wideGroupRows:
		distancesAVX512(op, &dst[0], query, words, codes, rows)
	case hasAVX2():
		distancesAVX2(op, &dst[0], query, words, codes, rows)
	case backend.IsNEON():
		distancesNEON(op, &dst[0], query, words, codes, rows)
	}
}

func distancesGo(op int, dst []uint32, query, codes []uint64) {
	switch words := len(query); {
	case op == opAnd && words == 1:
		q := query[0]
		for row, code := range codes[:len(dst)] {
			dst[row] = uint32(bits.OnesCount64(q & code))
		}
	case op == opAnd && words < shortWords:
		for row := range dst {
			dst[row] = uint32(countWords(query, codes[row*words:], and))
		}
	case op == opAnd:
		for row := range dst {
			dst[row] = uint32(AndCount(query, codes[row*words:][:words]))
		}
	case words == 1:
		q := query[0]
		for row, code := range codes[:len(dst)] {
			dst[row] = uint32(bits.OnesCount64(q ^ code))
		}
	case words == 2:
		for row := range dst {
			dst[row] = uint32(hamming2((*[2]uint64)(query), (*[2]uint64)(codes[2*row:2*row+2])))
		}
	case words == 4:
		for row := range dst {
			dst[row] = uint32(hamming4((*[4]uint64)(query), (*[4]uint64)(codes[4*row:4*row+4])))
		}
	default:
		for row := range dst {
			dst[row] = uint32(Hamming(query, codes[row*words:][:words]))
		}
	}
}
