package cosine

import (
	"cmp"
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A search is one goroutine's scratch space, for a change or for some queries that are answered together.
type search struct {
	hold     live.Hold[*segment]
	searcher heads.Searcher
	roster   roster
	words    []uint64

	queries []heads.Query
	answers [][]heads.Match // of each query
	earlier []int           // how many of each answer came from earlier pieces
	spare   []heads.Match
}

var searches = sync.Pool{New: func() any { return new(search) }}

func newSearch() *search { return searches.Get().(*search) }

// release lets go of the caller's vectors and of the index, which a pool must not keep alive.
func (s *search) release() {
	clear(s.queries)
	s.queries = s.queries[:0]
	s.roster = roster{}
	searches.Put(s)
}

// rowOf returns a vector as the life cycle takes it.
func (s *search) rowOf(vector []float32) []uint64 {
	s.words = memory.Resize(s.words, rowWords(len(vector)))
	pack(s.words, vector)
	return s.words
}

// A roster is the rows of a piece that a view sees.
type roster struct {
	piece *piece
	keep  func(id uint64) bool // nil keeps all
}

func (r *roster) Keeps(row int) bool { return r.piece.Keeps(row, r.keep) }
func (r *roster) ID(row int) uint64  { return r.piece.ID(row) }

// findOne is find for one query, on the index as it is now.
func (s *search) findOne(ix *Index, query heads.Query, keep func(id uint64) bool) ([]heads.Match, error) {
	if err := ix.life.Enter(&s.hold); err != nil {
		return nil, err
	}
	defer s.hold.Leave()
	s.queries = append(s.queries[:0], query)
	return s.find(s.hold.Snapshot, keep)[0], nil
}

// find returns the answers of the search's queries, which are valid until its release. The oldest piece is
// mostly the largest. It comes first, as its k-th match raises the threshold for the others.
func (s *search) find(snapshot *live.Snapshot[*segment], keep func(id uint64) bool) [][]heads.Match {
	n := len(s.queries)
	s.answers = slices.Grow(s.answers[:0], n)[:n]
	for i := range s.answers {
		s.answers[i] = s.answers[i][:0]
	}
	s.earlier = memory.Resize(s.earlier, n)
	clear(s.earlier)

	for i := snapshot.First(); i < snapshot.Pieces(); i++ {
		p := snapshot.Piece(i)
		s.roster = roster{piece: p, keep: keep}
		seen := heads.Piece{Set: p.Segment.set, Rows: p.Rows, Roster: &s.roster}
		if n == 1 {
			s.answers[0] = s.searcher.Find(s.answers[0], seen, s.queries[0])
		} else {
			s.searcher.FindBatch(s.answers, seen, s.queries)
		}
		for query := range n {
			s.merge(query)
		}
	}
	return s.answers
}

// merge sorts the matches that one more piece has given a query among its earlier ones, and keeps the best.
func (s *search) merge(i int) {
	query := &s.queries[i]
	matches := s.answers[i]
	if s.earlier[i] > 0 {
		s.spare = live.MergeMatches(matches, s.earlier[i], s.spare, compareMatches)
	}
	if query.K > 0 && len(matches) >= query.K {
		matches = matches[:query.K]
		query.Threshold = matches[query.K-1].Similarity // a vector as similar may have a lower id
	}
	s.answers[i] = matches
	s.earlier[i] = len(matches)
}

// compareMatches puts the most similar first, and then the lowest id.
func compareMatches(a, b heads.Match) int {
	return cmp.Or(cmp.Compare(b.Similarity, a.Similarity), cmp.Compare(a.ID, b.ID))
}
