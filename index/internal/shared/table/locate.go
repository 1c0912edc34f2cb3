package table

import (
	"math"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// With up to earlyProbes, each run starts to load as soon as its entry has come, and not once all
// have. More probes keep the memory busy anyway.
const earlyProbes = 16

// Locate reads the directory for aimed probes. It returns how many of their runs are not
// empty, and their total of postings.
func (s *Set) Locate(probes []Probe) (runs int, postings int64) {
	for len(probes) > callProbes {
		some, sum := s.Locate(probes[:callProbes])
		probes, runs, postings = probes[callProbes:], runs+some, postings+sum
	}
	first, directory, arena := unsafe.SliceData(probes), unsafe.SliceData(s.Directory), unsafe.SliceData(s.Arena)
	var early uint64 // a mask on the place that the kernel prefetches
	if len(probes) <= earlyProbes {
		early = math.MaxUint64
	}
	var some int
	var sum int64
	switch {
	case backend.IsAVX512():
		some, sum = locateAVX512(first, len(probes), directory, s.Postings, s.Words(), arena, early)
	case backend.IsAVX2():
		some, sum = locateAVX2(first, len(probes), directory, s.Postings, s.Words(), arena, early)
	case backend.IsNEON():
		some, sum = locateNEON(first, len(probes), directory, s.Postings, s.Words(), arena, early)
	default:
		some, sum = locateGo(probes, s.Directory, s.Postings, s.Words())
	}
	return runs + some, postings + sum
}

func locateGo(probes []Probe, directory []uint32, limit, words int) (runs int, postings int64) {
	for i := range probes {
		p := &probes[i]
		end := min(directory[p.at+1], uint32(limit))
		start := min(directory[p.at], end)
		length := end - start
		p.at = (uint64(p.left)*uint64(limit) + uint64(start)) * uint64(words)
		p.left, p.rows = length, length*uint32(words-1)
		runs, postings = runs+int(min(length, 1)), postings+int64(length)
	}
	return runs, postings
}
