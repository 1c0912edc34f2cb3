package kernels

import (
	"math/bits"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// In lanes, a team is transposed: for each 32-bit piece of a code, that piece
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

// Lanes append to all lists in turn, and lists of one size compete for the same
// cache sets. From denseMatches in denseRows, which is one pair in eight, it is
// faster to fill one list at a time.
const denseMatches, denseRows = 256, 64

// laneBounds has each lane's radius plus one, and 0 for a lane without a query.
type laneBounds [laneCount]uint16

// lanesPay compares the two ways to scan, in picoseconds as measured on a Zen 5
// and as llvm-mca estimates for NEON. Lanes cost the same however few are in
// use. A query alone pays for a call, and more if its rows fit vectors badly.
func (t *team) lanesPay(rows int) bool {
	if t.words > maxLaneWords || backend.Current() == backend.Go {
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
	case !inGroups(rows, t.words):
		aloneWord = ungroupedWord
	case t.words&(t.words-1) != 0:
		aloneWord += aloneWord / 3
	}
	inLanes := clearing + len(t.lists)*t.words*transposedWord + laneCount*rows*(lanePair+t.words*laneWord)
	return inLanes < len(t.lists)*(call+rows*t.words*aloneWord)
}

// transpose lays the team out in a buffer, from its first cache line on.
func (t *team) transpose(buffer []uint32) (lanes []uint32) {
	lanes = buffer[-uintptr(unsafe.Pointer(&buffer[0]))/4%lineElements:]
	queries, count, words := t.queries, min(len(t.lists), laneCount), t.words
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

// scanLanes appends to each lane's list the rows from row to end that are below
// its bound. The assembly cannot grow a list, so overflow gets a match that does
// not fit, and the others of its row that are left. It may change the bounds.
// It returns end, or an earlier row to go on from if the matches are dense.
func (t *team) scanLanes(lists [][]Match, bounds *laneBounds, codes []uint64, row, end int, overflow func(lane int, m Match)) (next int) {
	// Clearing the array is much of the cost of a short scan, so it comes in sizes.
	var lanes []uint32
	switch {
	case t.words == 1:
		lanes = new([laneElements + lineElements]uint32)[:]
	case t.words <= 4:
		lanes = new([4*laneElements + lineElements]uint32)[:]
	default:
		lanes = new([maxLaneWords*laneElements + lineElements]uint32)[:]
	}
	for lanes = t.transpose(lanes); row < end; row++ {
		stop, left := appendLanes(lists, lanes, bounds, t.words, codes, row, end, denseMatches)
		if left == 0 && stop < min(end, row+denseRows) {
			return stop + 1
		}
		for row = stop; left != 0; left &= left - 1 {
			lane := bits.TrailingZeros64(left)
			overflow(lane, Match{row, Hamming(t.query(lane), codes[row*t.words:][:t.words])})
		}
	}
	return end
}

// appendLanes scans from row to end, which is further on by at most a span. If
// a list is full, it stops at that row, with a bit in left for each lane whose
// match it has not stored. It also stops after the row that brings its matches
// to quota. Otherwise stop is end.
//
//go:noinline
func appendLanes(lists [][]Match, lanes []uint32, bounds *laneBounds, words int, codes []uint64, row, end, quota int) (stop int, left uint64) {
	switch {
	case backend.IsAVX512():
		return lanesAVX512(&lists[0], &lanes[0], &bounds[0], words, &codes[0], row, end, quota)
	case backend.IsAVX2():
		return lanesAVX2(&lists[0], &lanes[0], &bounds[0], words, &codes[0], row, end, quota)
	}
	return lanesNEON(&lists[0], &lanes[0], &bounds[0], words, &codes[0], row, end, quota)
}
