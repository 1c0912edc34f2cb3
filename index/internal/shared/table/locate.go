package table

import (
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// Locate reads the directory for aimed probes. It returns how many of their runs are not
// empty, and their total of postings.
func (s *Set) Locate(probes []Probe) (runs int, postings int64) {
	for len(probes) > callProbes {
		some, sum := s.Locate(probes[:callProbes])
		probes, runs, postings = probes[callProbes:], runs+some, postings+sum
	}
	first, directory := unsafe.SliceData(probes), unsafe.SliceData(s.Directory)
	var some int
	var sum int64
	switch {
	case backend.IsAVX512():
		some, sum = locateAVX512(first, len(probes), directory, s.Postings, s.Words())
	case backend.IsAVX2():
		some, sum = locateAVX2(first, len(probes), directory, s.Postings, s.Words())
	case backend.IsNEON():
		some, sum = locateNEON(first, len(probes), directory, s.Postings, s.Words())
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
