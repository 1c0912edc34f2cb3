package kernels

import (
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// In lanes, a batch is transposed: for each 32-bit piece of a code, that piece
// of all its queries lies side by side. The assembly broadcasts a row's piece
// against them, so each lane adds up one query's distance and no sum crosses
// lanes. AVX2 counts by nibbles, and gets each piece twice: the low nibbles of
// its bytes, and then the high ones.
const (
	laneCount = 32
	// Wider codes sum across lanes so rarely that there is nothing to gain.
	maxLaneWords = 16
	// The most that a word of every query takes: two pieces, each twice.
	laneElements = 2 * 2 * laneCount
	// A buffer has this much extra, so that no vector has to straddle cache lines.
	lineElements = 16
)

// laneBounds has each lane's radius plus one, and 0 for a lane without a query.
type laneBounds [laneCount]uint16

// lanesPay compares the two ways to scan, in picoseconds as measured on a Zen 5
// and as llvm-mca estimates for NEON. Lanes cost the same however few are in
// use. A query alone pays for a call, and more if its rows fit vectors badly.
func (b *batch) lanesPay(rows int) bool {
	if b.words > maxLaneWords || backend.Current() == backend.Go {
		return false
	}
	const call, clearing, transposedWord, ungroupedWord = 8000, 25000, 600, 600
	lanePair, laneWord, aloneWord := 40, 150, 175
	switch {
	case backend.IsAVX512():
		lanePair, laneWord, aloneWord = 5, 31, 43
	case backend.IsNEON():
		aloneWord = 150
	}
	switch {
	case !inGroups(rows, b.words):
		aloneWord = ungroupedWord
	case b.words&(b.words-1) != 0:
		aloneWord += aloneWord / 3
	}
	inLanes := clearing + b.count*b.words*transposedWord + laneCount*rows*(lanePair+b.words*laneWord)
	return inLanes < b.count*(call+rows*b.words*aloneWord)
}

// transpose lays the batch out in a buffer, from its first cache line on.
func (b *batch) transpose(buffer []uint32) (lanes []uint32) {
	lanes = buffer[-uintptr(unsafe.Pointer(&buffer[0]))/4%lineElements:]
	queries, count, words := b.queries, min(b.count, laneCount), b.words
	for word := range words {
		if !backend.IsAVX2() {
			pieces := (*[2 * laneCount]uint32)(lanes[word*2*laneCount:])
			for i := range count {
				w := queries[i*words+word]
				pieces[i], pieces[laneCount+i] = uint32(w), uint32(w>>32)
			}
			continue
		}
		const nibbles = 0x0f0f0f0f0f0f0f0f
		pieces := (*[laneElements]uint32)(lanes[word*laneElements:])
		for i := range count {
			w := queries[i*words+word]
			low, high := w&nibbles, w>>4&nibbles
			pieces[i], pieces[laneCount+i] = uint32(low), uint32(high)
			pieces[2*laneCount+i], pieces[3*laneCount+i] = uint32(low>>32), uint32(high>>32)
		}
	}
	return lanes
}

// scanLanes stores the pairs among the rows from row to end, which is further on
// by at most a span. If dst is too short, next is the first row whose pairs did
// not all fit, and otherwise it is end.
//
//go:noinline
func (b *batch) scanLanes(dst []Pair, lanes []uint32, bounds *laneBounds, codes []uint64, row, end int) (found, next int) {
	out := unsafe.SliceData(dst)
	switch {
	case backend.IsAVX512():
		return lanesAVX512(out, len(dst), &lanes[0], &bounds[0], b.first, b.words, &codes[0], row, end)
	case backend.IsAVX2():
		return lanesAVX2(out, len(dst), &lanes[0], &bounds[0], b.first, b.words, &codes[0], row, end)
	}
	return lanesNEON(out, len(dst), &lanes[0], &bounds[0], b.first, b.words, &codes[0], row, end)
}
