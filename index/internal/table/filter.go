package table

import (
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// A Filter passes a posting whose filter word differs from Word in at most Bound
// bits, of which at most InnerBound are in Inner. Neither is above 32; zero asks for
// equality. A set without filter words passes every posting.
type Filter struct {
	Word, Bound       uint32
	Inner, InnerBound uint32
}

// Passes reports whether a posting with the given filter word passes.
func (f *Filter) Passes(word uint32) bool {
	differing := word ^ f.Word
	return uint32(bits.OnesCount32(differing)) <= f.Bound && uint32(bits.OnesCount32(differing&f.Inner)) <= f.InnerBound
}

// CollectLimit is the most postings that one call of Collect reads. It bounds the
// room needed in dst, and the time in assembly, which cannot be preempted.
const CollectLimit = 4096

// Collect appends to dst the rows that pass their probe's filter, from the next
// CollectLimit postings of located probes. It returns the probes still to do, and
// how many postings it read. A row comes once for each probe that finds it.
func (s *Set) Collect(dst []uint32, probes []Probe) (rows []uint32, rest []Probe, postings int) {
	whole := 0
	for ; whole < len(probes) && probes[whole].left <= uint32(CollectLimit-postings); whole++ {
		postings += int(probes[whole].left)
	}
	if whole > 0 || len(probes) == 0 {
		return s.collect(dst, probes[:whole], postings), probes[whole:], postings
	}
	piece := [1]Probe{probes[0]}
	piece[0].left = CollectLimit
	probes[0].at += CollectLimit
	probes[0].left -= CollectLimit
	return s.collect(dst, piece[:], CollectLimit), probes, CollectLimit
}

func (s *Set) collect(dst []uint32, probes []Probe, postings int) []uint32 {
	if !s.Filtered {
		for i := range probes {
			dst = append(dst, s.Arena[probes[i].at:][:probes[i].left]...)
		}
		return dst
	}
	if len(probes) == 0 {
		return dst
	}
	dst = slices.Grow(dst, postings+filterSlack)
	return dst[:len(dst)+filter(dst[len(dst):cap(dst)], s.Arena, probes)]
}

// filterSlack is the room past its last result that filter may overwrite.
const filterSlack = 16

// filter writes to dst the row of each posting that passes its probe's filter,
// and returns their number. There is at least one probe, and dst has room for all
// their postings and filterSlack more.
func filter(dst, arena []uint32, probes []Probe) int {
	switch {
	case backend.IsAVX512():
		return filterAVX512(&dst[0], &arena[0], &probes[0], len(probes))
	case backend.IsAVX2():
		return filterAVX2(&dst[0], &arena[0], &probes[0], len(probes))
	case backend.IsNEON():
		return filterNEON(&dst[0], &arena[0], &probes[0], len(probes))
	}
	return filterGo(dst, arena, probes)
}

func filterGo(dst, arena []uint32, probes []Probe) (n int) {
	for i := range probes {
		p := probes[i]
		rows := arena[p.at+uint64(p.length):][:p.left]
		for j, word := range arena[p.at:][:p.left] {
			if p.Passes(word) {
				dst[n] = rows[j]
				n++
			}
		}
	}
	return n
}
