package kernels

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/alias"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// MaskedDistances compares query with each code, where the query and every code
// have a mask of their valid bits, as iris codes do. It sets compared[row] to the
// number of bits that both masks have, and differing[row] to the number of those
// in which the codes differ.
//
// queryMask must be as long as query, and masks as long as codes. differing and
// compared must each have one element a code, and must not overlap.
func MaskedDistances(differing, compared []uint32, query, queryMask, codes, masks []uint64) {
	const function = "MaskedDistances"
	words := len(query)
	sameLength(function, "query", words, "queryMask", len(queryMask))
	sameLength(function, "codes", len(codes), "masks", len(masks))
	sameLength(function, "differing", len(differing), "compared", len(compared))
	rows := countRows(function, "codes", len(codes), words)
	if len(differing) != rows {
		panic(resultsError{function, "differing", len(differing), 1, rows})
	}
	if alias.Overlap(differing, compared) {
		panic("kernels." + function + ": differing overlaps compared")
	}
	for row, step := 0, rowsIn(chunkWords, words); row < rows; row += step {
		end := min(rows, row+step)
		masked(differing[row:end], compared[row:end], query, queryMask, codes[row*words:end*words], masks[row*words:end*words])
	}
}

const (
	// The assembly keeps two sums for each row, so its bands have half the rows.
	maskedBandRows = bandRows / 2
	// From this width x86 takes the rows one by one. Elsewhere, three calls for a row
	// that fills no band cost less than a plain loop.
	wideMaskedWords = 128
)

//go:noinline
func masked(differing, compared []uint32, query, queryMask, codes, masks []uint64) {
	rows, words := len(differing), len(query)
	wide := words >= wideMaskedWords
	enoughRows := rows >= maskedBandRows || wide && hasAVX2() && words <= chunkWords
	switch {
	case wide && !enoughRows:
		maskedInTiles(differing, compared, query, queryMask, codes, masks)
	case !enoughRows || words < minBandWords:
		maskedGo(differing, compared, query, queryMask, codes, masks)
	case backend.IsAVX512():
		maskedAVX512(&differing[0], &compared[0], &query[0], &queryMask[0], words, &codes[0], &masks[0], rows)
	case backend.IsAVX2():
		maskedAVX2(&differing[0], &compared[0], &query[0], &queryMask[0], words, &codes[0], &masks[0], rows)
	case backend.IsNEON():
		maskedNEON(&differing[0], &compared[0], &query[0], &queryMask[0], words, &codes[0], &masks[0], rows)
	default:
		maskedGo(differing, compared, query, queryMask, codes, masks)
	}
}

// maskedInTiles measures each row by itself, with the kernels for one or two codes.
func maskedInTiles(differing, compared []uint32, query, queryMask, codes, masks []uint64) {
	var buffer [tileWords + lineWords]uint64
	tile := buffer[wordsToLine(buffer[:]):]
	words := len(query)
	for row := range differing {
		code := codes[row*words:][:words]
		mask := masks[row*words:][:words]
		differing[row] = 0
		compared[row] = 0
		for start := 0; start < words; start += tileWords {
			end := min(words, start+tileWords)
			both := tile[:end-start]
			And(both, queryMask[start:end], mask[start:end])
			compared[row] += uint32(Popcount(both))
			differing[row] += uint32(MaskedHamming(query[start:end], code[start:end], both))
		}
	}
}

func maskedGo(differing, compared []uint32, query, queryMask, codes, masks []uint64) {
	words := len(query)
	queryMask = queryMask[:words]
	for row := range differing {
		code := codes[row*words:][:words]
		mask := masks[row*words:][:words]
		var different, shared int
		for i, word := range query {
			both := queryMask[i] & mask[i]
			shared += bits.OnesCount64(both)
			different += bits.OnesCount64((word ^ code[i]) & both)
		}
		differing[row] = uint32(different)
		compared[row] = uint32(shared)
	}
}
