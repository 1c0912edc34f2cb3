package kernels

import (
	"fmt"

	"github.com/coverlsh/coverlsh/internal/alias"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// DistancesAt sets dst[i] to the Hamming distance from query to the code in row
// rows[i]. The rows may come in any order, and more than once. It asks memory for
// many of them before it measures the first, so scattered rows wait together.
//
// dst must be as long as rows, and must not overlap it. A row that codes does not
// have panics before any is read.
func DistancesAt(dst []uint32, query, codes []uint64, rows []uint32) {
	words := len(query)
	checkListed("DistancesAt", dst, rows, countRows("DistancesAt", "codes", len(codes), words))
	for first, step := 0, fetchRows(words); first < len(rows); first += step {
		end := min(len(rows), first+step)
		fetch(words, codes, rows[first:end])
		distancesAt(dst[first:end], query, codes, rows[first:end])
	}
}

// checkListed panics unless each of rows is below count, and has its own element of dst.
func checkListed(function string, dst, rows []uint32, count int) {
	sameLength(function, "dst", len(dst), "rows", len(rows))
	if alias.Overlap(dst, rows) {
		panic("kernels." + function + ": dst overlaps rows")
	}
	for i, row := range rows {
		if uint(row) >= uint(count) {
			panic(fmt.Sprintf("kernels.%s: rows[%d] is %d but there are %d codes", function, i, row, count))
		}
	}
}

// fetchRows returns how many rows to fetch at a time. They must all stay in the
// first-level cache, where even the narrowest takes a line or two.
func fetchRows(words int) int {
	return blockRows(max(words, 2*lineWords))
}

// fetch asks for one or more rows to be brought into the cache. Go has no way to.
//
//go:noinline
func fetch(words int, codes []uint64, rows []uint32) {
	switch {
	case words > maxBandWords: // the CPU reads ahead by itself in so long a row
	case hasAVX2():
		fetchAVX2(words, &codes[0], &rows[0], len(rows))
	case backend.IsNEON():
		fetchNEON(words, &codes[0], &rows[0], len(rows))
	}
}

// The assembly for listed rows, and for weighted and masked counts, reads a band
// of rows side by side.
const (
	bandRows     = 4
	minBandWords = 4                     // AVX2 reads whole vectors, and never outside a row
	maxBandWords = blockWords / bandRows // a block holds no band of wider rows
	// AVX-512 leaves narrower listed rows to AVX2. Its vector would reach past such a row,
	// and wait for a line that has not been fetched, even though a mask drops those words.
	minWideListedWords = 8
)

// inBands reports whether the assembly takes so many rows of a width.
func inBands(rows, words int) bool {
	return rows >= bandRows && words >= minBandWords && words <= maxBandWords
}

//go:noinline
func distancesAt(dst []uint32, query, codes []uint64, rows []uint32) {
	words := len(query)
	switch {
	case !inBands(len(rows), words) || words > maxGroupWords:
		distancesAtGo(dst, query, codes, rows)
	case backend.IsAVX512() && words >= minWideListedWords:
		distancesAtAVX512(&dst[0], &query[0], words, &codes[0], &rows[0], len(rows))
	case hasAVX2():
		distancesAtAVX2(&dst[0], &query[0], words, &codes[0], &rows[0], len(rows))
	case backend.IsNEON():
		distancesAtNEON(&dst[0], &query[0], words, &codes[0], &rows[0], len(rows))
	default:
		distancesAtGo(dst, query, codes, rows)
	}
}

func distancesAtGo(dst []uint32, query, codes []uint64, rows []uint32) {
	words := len(query)
	dst = dst[:len(rows)]
	if words < shortWords {
		for i, row := range rows {
			dst[i] = uint32(countWords(query, codes[int(row)*words:], xor))
		}
		return
	}
	for i, row := range rows {
		dst[i] = uint32(Hamming(query, codes[int(row)*words:][:words]))
	}
}
