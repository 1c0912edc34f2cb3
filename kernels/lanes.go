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
// cache sets. From denseMatches in denseRows, which is one pair in 16, it is
// faster to fill one list at a time.
const denseMatches, denseRows = 256, 128

// laneBounds has each lane's radius plus one, and 0 for a lane without a query.
type laneBounds [laneCount]uint16

// A layout is a way to scan for a team.
type layout int

const (
	apart layout = iota // one query at a time
	transposed
	tabulated // on AVX2: see tables.go
)

// bestLayout compares their costs, in picoseconds as measured on a Zen 5 and as
// llvm-mca estimates for NEON. Lanes cost the same however few are in use. A
// query alone pays for a call, and more if its rows fit vectors badly.
func (t *team) bestLayout(rows int) layout {
	if t.words > maxLaneWords || backend.Current() == backend.Go {
		return apart
	}
	const (
		call, clearing, transposedWord, ungroupedWord = 8000, 25000, 600, 600
		tabulatedWord, tablePair, tableWord           = 900_000, 20, 113
	)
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
	alone := len(t.lists) * (call + rows*t.words*aloneWord)
	inTables := t.words*tabulatedWord + laneCount*rows*(tablePair+t.words*tableWord)
	switch {
	case backend.IsAVX2() && t.words <= maxTableWords && inTables < min(inLanes, alone):
		return tabulated
	case inLanes < alone:
		return transposed
	}
	return apart
}

// fromLine returns a buffer from its first cache line on.
func fromLine(buffer []uint32) []uint32 {
	return buffer[-uintptr(unsafe.Pointer(&buffer[0]))/4%lineElements:]
}

// transpose lays the team out in a buffer, from its first cache line on.
func (t *team) transpose(buffer []uint32) (lanes []uint32) {
	lanes = fromLine(buffer)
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

// A laneScan appends to each lane's list the rows from row to end that are below
// its bound. Those are at most a span.
type laneScan struct {
	lists    [][]Match
	bounds   laneBounds
	codes    []uint64
	row, end int
	layout   layout
	// With nearest, the lists have no room. Each match comes back from the
	// assembly, enters the team's heap and tightens its bound.
	nearest bool
}

// scanLanes returns s.end, or an earlier row to go on from if matches are dense.
func (t *team) scanLanes(s *laneScan) (next int) {
	// Clearing the array is much of the cost of a short scan, so it comes in sizes.
	var buffer []uint32
	switch {
	case s.layout == tabulated:
		return t.scanTables(s)
	case t.words == 1:
		buffer = new([laneElements + lineElements]uint32)[:]
	case t.words <= 4:
		buffer = new([4*laneElements + lineElements]uint32)[:]
	default:
		buffer = new([maxLaneWords*laneElements + lineElements]uint32)[:]
	}
	return t.scanLaidOut(s, t.transpose(buffer))
}

func (t *team) scanLaidOut(s *laneScan, lanes []uint32) (next int) {
	for ; s.row < s.end; s.row++ {
		stop, left := s.run(lanes, t.words, denseMatches)
		if left == 0 && stop < min(s.end, s.row+denseRows) {
			return stop + 1
		}
		for s.row = stop; left != 0; left &= left - 1 {
			lane := bits.TrailingZeros64(left)
			m := Match{stop, Hamming(t.query(lane), s.codes[stop*t.words:][:t.words])}
			if best := heap(t.lists[lane]); s.nearest {
				best.sink(0, m)
				s.bounds[lane] = uint16(best[0].Distance)
			} else {
				t.lists[lane] = append(t.lists[lane], m)
			}
		}
	}
	return s.end
}

// run calls the assembly, which cannot grow a list. If one is full, it stops at
// that row, with a bit in left for each lane whose match it has not stored. It
// also stops after the row that brings its matches to quota. Otherwise stop is s.end.
//
//go:noinline
func (s *laneScan) run(lanes []uint32, words, quota int) (stop int, left uint64) {
	switch {
	case backend.IsAVX512():
		return lanesAVX512(&s.lists[0], &lanes[0], &s.bounds[0], words, &s.codes[0], s.row, s.end, quota)
	case backend.IsAVX2() && s.layout == tabulated:
		return tablesAVX2(&s.lists[0], &lanes[0], &s.bounds[0], words, &s.codes[0], s.row, s.end, quota)
	case backend.IsAVX2():
		return lanesAVX2(&s.lists[0], &lanes[0], &s.bounds[0], words, &s.codes[0], s.row, s.end, quota)
	}
	return lanesNEON(&s.lists[0], &lanes[0], &s.bounds[0], words, &s.codes[0], s.row, s.end, quota)
}
