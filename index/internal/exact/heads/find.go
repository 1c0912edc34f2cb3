package heads

import (
	"cmp"
	"slices"
)

// A Piece is what a query sees of a set.
type Piece struct {
	Set    *Set
	Rows   int    // of a tail; later ones are ignored
	Roster Roster // nil keeps all rows, and takes them for their ids
}

func (p *Piece) places() int {
	if p.Set.isTail {
		return p.Rows
	}
	return p.Set.places
}

// A Roster tells a query about the rows of a set.
type Roster interface {
	// Keeps is false for a row that is deleted or filtered out. A query asks at most once for a row.
	Keeps(row int) bool
	// ID must ascend with the rows of a frozen set.
	ID(row int) uint64
}

// A Query asks for the K most similar vectors that reach a threshold.
type Query struct {
	Vector    []float32
	Threshold float64
	K         int
}

// A Match is a row's id and its Similarity to a query.
type Match struct {
	ID         uint64
	Similarity float64
}

// Find appends the matches in a set of the metric Cosine: the most similar first, and then by id.
func (s *Searcher) Find(dst []Match, p Piece, q Query) []Match {
	answers := [1][]Match{dst}
	s.FindBatch(answers[:], p, []Query{q})
	return answers[0]
}

// FindBatch is Find for several queries. It appends the matches of each to its own slice of dst.
func (s *Searcher) FindBatch(dst [][]Match, p Piece, queries []Query) {
	room := s.start(min(len(queries), BatchSize))
	if len(s.rankings) < len(room) {
		s.rankings = make([]ranking, len(room))
	}
	for first := 0; first < len(queries); first += BatchSize {
		batch := queries[first:min(first+BatchSize, len(queries))]
		hunts := room[:0]
		for i, q := range batch {
			r := &s.rankings[i]
			*r = ranking{Piece: p, Query: q, matches: dst[first+i], start: len(dst[first+i])}
			if q.K > 0 && q.Threshold <= 1 {
				hunts = hunts[:len(hunts)+1]
				r.aim(&hunts[len(hunts)-1])
			}
		}
		if len(hunts) == 1 {
			s.run(&hunts[0])
		} else if len(hunts) > 1 {
			s.runAll(hunts)
		}
		for i := range batch {
			r := &s.rankings[i]
			slices.SortFunc(r.matches[r.start:], compareMatches)
			dst[first+i] = r.matches
			*r = ranking{}
			room[i].end()
		}
	}
}

// aim starts the hunt for a ranking.
func (r *ranking) aim(h *hunt) {
	r.squares = SquaredLength(r.Vector)
	r.radius = chord(r.Threshold)
	h.draw(&r.Set.frame, r.Vector)
	h.begin(r.Set, r.places(), r.radius, r)
	h.shrinks = r.K < r.Set.vectors.Rows()
}

func compareMatches(a, b Match) int {
	switch {
	case a.Similarity > b.Similarity:
		return -1
	case a.Similarity < b.Similarity:
		return 1
	}
	return cmp.Compare(a.ID, b.ID)
}

// A ranking is the judge that keeps the best matches. Once it has K they are a heap with
// the worst on top, whose similarity is the threshold.
type ranking struct {
	Piece
	Query
	squares float64 // of the query's vector
	radius  float64
	matches []Match
	start   int // of those that are not the caller's
}

func (r *ranking) wants(row int) bool { return r.Roster == nil || r.Roster.Keeps(row) }

func (r *ranking) judge(leader int, twinned bool) float64 {
	found := similarity(r.Vector, r.squares, r.Set.vectors.Row(leader))
	if found >= r.Threshold {
		// Twins ascend by id, so after one that is refused all would be.
		r.Set.family(leader, twinned, func(row int) bool {
			isSkipped := twinned && !r.wants(row)
			return isSkipped || r.offer(row, found)
		})
	}
	return r.radius
}

// offer reports whether a row is among the best so far.
func (r *ranking) offer(row int, similarity float64) bool {
	match := Match{uint64(row), similarity}
	if r.Roster != nil {
		match.ID = r.Roster.ID(row)
	}
	best := r.matches[r.start:]
	if len(best) == r.K {
		if compareMatches(match, best[0]) >= 0 {
			return false
		}
		best[0] = match
		sink(best, 0)
	} else {
		r.matches = append(r.matches, match)
		best = r.matches[r.start:]
		if len(best) < r.K {
			return true
		}
		for i := len(best)/2 - 1; i >= 0; i-- {
			sink(best, i)
		}
	}
	r.Threshold = best[0].Similarity
	r.radius = chord(r.Threshold)
	return true
}

// sink moves a match down a heap until none below it is worse.
func sink(heap []Match, at int) {
	for {
		worst := at
		for child := 2*at + 1; child < min(2*at+3, len(heap)); child++ {
			if compareMatches(heap[child], heap[worst]) > 0 {
				worst = child
			}
		}
		if worst == at {
			return
		}
		heap[at], heap[worst] = heap[worst], heap[at]
		at = worst
	}
}
