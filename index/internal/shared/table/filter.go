package table

import (
	"math/bits"
	"slices"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// A Filter has two tests. A posting passes one if its filter word differs from Word in
// at most Bounds[i] of the bits in Masks[i]. No bound is above 32. The second test runs
// only where the first passes, so the first should be the stricter.
type Filter struct {
	Word   uint32
	Masks  [2]uint32
	Bounds [2]uint16
}

// Failures returns how many of the tests a posting with the given filter word fails.
func (f *Filter) Failures(word uint32) uint32 {
	return fails(word^f.Word, f.Masks[0], f.Bounds[0]) + fails(word^f.Word, f.Masks[1], f.Bounds[1])
}

func fails(differing, mask uint32, bound uint16) uint32 {
	return uint32(int(bound)-bits.OnesCount32(differing&mask)) >> 31
}

// A Mark is a cache line of a run in which some postings pass the first test:
//
//	 63                  24 23    16 15               0
//	| line of the arena    | probe  | a bit for each word |
type Mark uint64

const markProbeShift, markLineShift = 16, 24

// Probe returns which of the probes that were given to Store.Mark has the run.
func (m Mark) Probe() int { return int(uint8(m >> markProbeShift)) }

// MarksBefore returns how many of the first marks are of probes before the given one.
func MarksBefore(marks []Mark, probe int) (n int) {
	for n < len(marks) && marks[n].Probe() < probe {
		n++
	}
	return n
}

const (
	// CollectLimit and markProbes are the most postings and probes in one call of Mark or
	// Collect. They bound the marks, and the time in assembly, which cannot be preempted.
	CollectLimit, markProbes = 8192, 1 << (markLineShift - markProbeShift)
	// maxArena is the words that a Mark can reach: 64 TiB.
	maxArena = lineWords << (64 - markLineShift)
)

// Marks is room for the marks of one call. A run can start and end within a line, and the
// kernels write up to eight marks past their last.
type Marks [CollectLimit/lineWords + 2*markProbes + 8]Mark

// Collect appends to dst the rows that pass their probe's filter, from the next
// CollectLimit postings of located probes. It returns the probes still to do, and
// how many postings it read. A row comes once for each probe that finds it.
func (s *Store) Collect(dst []uint32, room *Marks, probes []Probe) (rows []uint32, rest []Probe, postings int) {
	marks, rest, postings := s.Mark(room, probes)
	return s.Gather(dst, marks, probes), rest, postings
}

// Mark is the first half of Collect. It applies the first test, reads no row, and has no
// branch that depends on what passes. There is at least one probe.
func (s *Store) Mark(room *Marks, probes []Probe) (marks []Mark, rest []Probe, postings int) {
	first := &probes[0]
	if left := first.left; left > CollectLimit {
		first.left = CollectLimit
		n, _, _ := mark(room, s.Arena, probes[:1])
		first.at, first.left = first.at+CollectLimit, left-CollectLimit
		return room[:n], probes, CollectLimit
	}
	n, done, postings := mark(room, s.Arena, probes[:min(len(probes), markProbes)])
	return room[:n], probes[done:], postings
}

// mark stops before the probe that would take it past CollectLimit.
func mark(dst *Marks, arena []uint32, probes []Probe) (marks, done, postings int) {
	switch {
	case backend.IsAVX512():
		return markAVX512(&dst[0], &arena[0], &probes[0], len(probes), CollectLimit)
	case backend.IsAVX2():
		return markAVX2(&dst[0], &arena[0], &probes[0], len(probes), CollectLimit)
	case backend.IsNEON():
		return markNEON(&dst[0], &arena[0], &probes[0], len(probes), CollectLimit)
	}
	return markGo(dst, arena, probes)
}

func markGo(dst *Marks, arena []uint32, probes []Probe) (marks, done, postings int) {
	for ; done < len(probes) && probes[done].left <= uint32(CollectLimit-postings); done++ {
		p := &probes[done]
		word, mask, bound := p.Word, p.Masks[0], p.Bounds[0]
		for at, end := p.at, p.at+uint64(p.left); at < end; {
			line, lanes := at&^(lineWords-1), uint32(0)
			words := arena[at:min(line+lineWords, end)]
			for i := len(words) - 1; i >= 0; i-- {
				lanes += lanes + 1 - fails(words[i]^word, mask, bound)
			}
			dst[marks] = Mark(line/lineWords<<markLineShift | uint64(done)<<markProbeShift | uint64(lanes)<<(at-line))
			marks, at = marks+int((lanes+1<<lineWords-1)>>lineWords), line+lineWords
		}
		postings += int(p.left)
	}
	return marks, done, postings
}

// Gather is the second half of Collect. It applies the second test to marks that came
// from the given probes, and appends the rows that pass.
func (s *Store) Gather(dst []uint32, marks []Mark, probes []Probe) []uint32 {
	if len(marks) == 0 {
		return dst
	}
	dst = slices.Grow(dst, lineWords*len(marks))
	return dst[:len(dst)+gather(dst[len(dst):cap(dst)], s.Arena, marks, probes, s.rowMask())]
}

// gather may overwrite lineWords of dst for each mark. There is at least one.
func gather(dst, arena []uint32, marks []Mark, probes []Probe, rowMask uint32) int {
	switch {
	case backend.IsAVX512():
		return gatherAVX512(&dst[0], &arena[0], &marks[0], len(marks), unsafe.SliceData(probes), uint64(rowMask))
	case backend.IsAVX2():
		return gatherAVX2(&dst[0], &arena[0], &marks[0], len(marks), unsafe.SliceData(probes), uint64(rowMask))
	case backend.IsNEON():
		return gatherNEON(&dst[0], &arena[0], &marks[0], len(marks), unsafe.SliceData(probes), uint64(rowMask))
	}
	return gatherGo(dst, arena, marks, probes, rowMask)
}

func gatherGo(dst, arena []uint32, marks []Mark, probes []Probe, rowMask uint32) (n int) {
	for _, m := range marks {
		p := &probes[m.Probe()]
		for lanes := uint16(m); lanes != 0; lanes &= lanes - 1 {
			at := uint64(m>>markLineShift)*lineWords + uint64(bits.TrailingZeros16(lanes))
			dst[n] = arena[at+uint64(p.rows)] & rowMask
			n += 1 - int(fails(arena[at]^p.Word, p.Masks[1], p.Bounds[1]))
		}
	}
	return n
}
