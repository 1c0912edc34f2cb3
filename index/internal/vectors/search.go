package vectors

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/buckets"
	"github.com/coverlsh/coverlsh/index/internal/floats"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/tune"
)

// A Search is the state of one query, from Begin to End.
type Search struct {
	buckets.Gatherer
	Framed []float32 // the query in the store's frame
	// Scratch space for the scheme's hashing, kept between queries.
	Projections []float32
	Hashes      []uint64

	store   *Store
	query   floats.Query
	hits    []floats.Hit
	matches []match
}

type match struct {
	row      int
	distance float64
}

// NoRow is a row to skip that skips none.
const NoRow = -1

// Match is the shape of each index's own Match.
type Match interface {
	~struct {
		ID       uint64
		Distance float64
	}
}

// Begin validates a query and starts a search for it.
func (s *Store) Begin(query []float32) (*Search, error) {
	if len(query) != s.Dim {
		return nil, fmt.Errorf("%w: the query has %d coordinates, but Dim is %d", setup.ErrLength, len(query), s.Dim)
	}
	if i := slices.IndexFunc(query, notFinite); i >= 0 {
		return nil, fmt.Errorf("%w: coordinate %d of the query is %v; give finite numbers", setup.ErrValue, i, query[i])
	}
	return s.begin(query), nil
}

// BeginRow starts a search for a stored vector.
func (s *Store) BeginRow(row int) *Search { return s.begin(s.Row(row)) }

func (s *Store) begin(query []float32) *Search {
	q, ok := s.searches.Get().(*Search)
	if !ok {
		q = &Search{store: s, Framed: make([]float32, s.Dim)}
	}
	q.Start(s.Rows)
	q.query.Set(query, s.metric.norm, s.metric.scale)
	s.Apply(q.Framed, query)
	q.matches = q.matches[:0]
	return q
}

// End gives the search back to its store.
func (q *Search) End() { q.store.searches.Put(q) }

// keep adds those of rows that are within the radius to the matches.
func (q *Search) keep(rows []uint32, radius float64) {
	s := q.store
	q.hits = q.query.Measure(q.hits[:0], rows, s.values, s.metric.bound(radius))
	for _, hit := range q.hits {
		if distance, ok := s.metric.within(s.Row(hit.Row()), q.query.Vector(), radius); ok {
			q.matches = append(q.matches, match{hit.Row(), distance})
			q.Matches++
		}
	}
}

// Gather finds the matches among the buckets aimed at. It scans instead if t is
// nil, or if merely to read the buckets would take longer.
func (q *Search) Gather(t *buckets.Tables, radius float64) {
	if t == nil || float64(q.Locate(t))*tune.PostingCost > q.store.ScanCost() {
		for rows := range q.Scan(0, q.store.Rows) {
			q.keep(rows, radius)
		}
		return
	}
	for rows := range q.Batches(buckets.Whole) {
		q.keep(rows, radius)
	}
}

// improveRows is how many candidates Improve measures before it looks at the best.
const improveRows = 64

// Improve keeps one match from the buckets aimed at, or from all rows if t is nil:
// the nearest so far that is within the radius and is not skip. It stops once that
// is no further than enough, a finite number, and reports whether it is.
func (q *Search) Improve(t *buckets.Tables, radius, enough float64, skip int) bool {
	done := func(rows []uint32) bool {
		q.improve(rows, radius, skip)
		_, best := q.Best()
		return best <= enough
	}
	if t == nil {
		for rows := range q.Scan(0, q.store.Rows) {
			if done(rows) {
				return true
			}
		}
		return done(nil)
	}
	q.Locate(t)
	for rows := range q.Batches(improveRows) {
		if done(rows) {
			return true
		}
	}
	return done(nil)
}

func (q *Search) improve(rows []uint32, radius float64, skip int) {
	s := q.store
	if len(q.matches) > 0 {
		radius = q.matches[0].distance
	}
	bound := s.metric.bound(radius)
	q.hits = q.query.Measure(q.hits[:0], rows, s.values, bound)
	for _, hit := range q.hits {
		if hit.Sum() > bound || hit.Row() == skip {
			continue
		}
		distance, ok := s.metric.within(s.Row(hit.Row()), q.query.Vector(), radius)
		if m := (match{hit.Row(), distance}); ok && (len(q.matches) == 0 || m.compare(q.matches[0]) < 0) {
			q.matches, radius, bound = append(q.matches[:0], m), distance, s.metric.bound(distance)
		}
	}
}

// Best returns the match that Improve has kept, or NoRow and +Inf.
func (q *Search) Best() (row int, distance float64) {
	if len(q.matches) == 0 {
		return NoRow, math.Inf(1)
	}
	return q.matches[0].row, q.matches[0].distance
}

func (m match) compare(other match) int {
	return cmp.Or(cmp.Compare(m.distance, other.distance), cmp.Compare(m.row, other.row))
}

// Append appends the matches to dst, by distance and then id.
func Append[M Match](dst []M, q *Search) []M {
	slices.SortFunc(q.matches, match.compare)
	for _, m := range q.matches {
		dst = append(dst, M{ID: q.store.ids.At(m.row), Distance: m.distance})
	}
	return dst
}

// First returns the match that Improve has kept, if there is one.
func First[M Match](q *Search) (M, bool) {
	var one [1]M
	found := len(Append(one[:0], q)) > 0
	return one[0], found
}

// Estimates appends the Euclidean distances of rows from the query, other than
// skip's, as the kernel gives them. The store's P must be 2.
func (q *Search) Estimates(dst []float64, rows []uint32, skip int) []float64 {
	q.hits = q.query.Measure(q.hits[:0], rows, q.store.values, float32(math.Inf(1)))
	for _, hit := range q.hits {
		if hit.Row() != skip {
			dst = append(dst, math.Sqrt(float64(hit.Sum()))/float64(q.store.metric.scale))
		}
	}
	return dst
}

// Resize returns scratch space of n elements, in the same memory if it has room.
func Resize[T float32 | uint64](scratch []T, n int) []T { return slices.Grow(scratch[:0], n)[:n] }
