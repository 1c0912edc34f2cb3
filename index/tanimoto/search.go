package tanimoto

import (
	"cmp"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/kernels"
)

// A search is a hold on a snapshot of an index, with the scratch space for one query at a time.
type search struct {
	live.Hold[*segment]

	sieve planes.Sieve
	query planes.Query
	best  ranking

	scanner       scanner
	answer, spare []Match
}

var searches = sync.Pool{New: func() any { return new(search) }}

// begin holds the current snapshot until the search's release.
func (ix *Index) begin() (*search, error) {
	s := searches.Get().(*search)
	if err := ix.life.Enter(&s.Hold); err != nil {
		searches.Put(s)
		return nil, err
	}
	return s, nil
}

func (s *search) release() {
	s.Leave()
	searches.Put(s)
}

// fork returns a search of the same snapshot, which must leave before the release of s.
func (s *search) fork() *search {
	other := searches.Get().(*search)
	other.Snapshot = s.Snapshot
	return other
}

// leave ends a fork.
func (s *search) leave() {
	s.Snapshot = nil
	searches.Put(s)
}

// A request asks for the k most similar codes that reach the threshold, among those whose ids it keeps.
type request struct {
	code      []uint64
	threshold float64
	k         int
	keep      func(id uint64) bool // nil keeps all
}

// find appends the answer to a request.
func (s *search) find(dst []Match, r request) []Match {
	first, last := s.First(), s.Pieces()-1
	switch {
	case r.k == 0:
		return dst
	case first == last && s.Piece(first).Frozen():
		return s.findFrozen(dst, s.Piece(first), r)
	}
	return append(dst, s.findInAll(r)...)
}

// closest returns the most similar code that reaches a threshold.
func (s *search) closest(code []uint64, threshold float64) (best Match, found bool) {
	if threshold > 0 && kernels.Popcount(code) == 0 {
		return Match{}, false // an empty code has nothing in common with any other
	}
	matches := s.findInAll(request{code: code, threshold: threshold, k: 1})
	if len(matches) == 0 {
		return Match{}, false
	}
	return matches[0], true
}

// findInAll merges the answers of all pieces, for a k of at least 1. The result lives until the search's next use.
//
// The oldest piece is mostly the largest. Where k limits the answer that piece comes first, as its
// k-th match raises the threshold for the others. Otherwise it comes last, so that its matches are merged only once.
func (s *search) findInAll(r request) []Match {
	matches := s.answer[:0]
	first, last := s.First(), s.Pieces()-1
	for i := first; i <= last; i++ {
		p := s.Piece(i)
		if r.k >= s.Len() {
			p = s.Piece(first + last - i)
		}
		middle := len(matches)
		if p.Frozen() {
			matches = s.findFrozen(matches, p, r)
		} else {
			matches = s.scanner.find(matches, p, r)
		}
		if middle > 0 {
			s.spare = live.MergeMatches(matches, middle, s.spare, compareMatches)
		}
		if len(matches) >= r.k {
			matches = matches[:r.k]
			r.threshold = matches[r.k-1].Similarity // a code as similar may have a lower id
		}
	}
	s.answer = matches
	return matches
}

// compareMatches puts the most similar first, and then the lowest id.
func compareMatches(a, b Match) int {
	switch {
	case a.Similarity > b.Similarity:
		return -1
	case a.Similarity < b.Similarity:
		return 1
	}
	return cmp.Compare(a.ID, b.ID)
}
