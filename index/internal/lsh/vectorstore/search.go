package vectorstore

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/lsh/floats"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A Scheme says where the matches of a query may be.
type Scheme interface {
	// Aim adds the query's lookups to q, and returns their tables, or nil for a scan.
	// A scheme that finds its candidates without tables passes them to q.Offer, and returns nil.
	Aim(q *Search) *hashtables.Tables
}

// A Search is the state of one query, from its start to End.
type Search struct {
	hashtables.Gatherer
	Framed []float32 // the query in the store's frame
	// Scratch space for the scheme's hashing, kept between queries.
	Projections []float32
	Hashes      []uint64

	store   *Store
	query   floats.Query
	hits    []floats.Hit
	matches []match
	offered bool // whether the scheme has called Offer
}

type match struct {
	row      int
	distance float64
}

// Match is the shape of each index's own Match.
type Match interface {
	~struct {
		ID       uint64
		Distance float64
	}
}

// begin validates a query and starts a search for it.
func (s *Store) begin(query []float32) (*Search, error) {
	if len(query) != s.Dim {
		return nil, fmt.Errorf("%w: the query has %d coordinates, but Dim is %d", rules.ErrLength, len(query), s.Dim)
	}
	if i := slices.IndexFunc(query, notFinite); i >= 0 {
		return nil, fmt.Errorf("%w: coordinate %d of the query is %v; give finite numbers", rules.ErrValue, i, query[i])
	}
	return s.start(query), nil
}

// BeginRow starts a search for a stored vector.
func (s *Store) BeginRow(row int) *Search { return s.start(s.Row(row)) }

func (s *Store) start(query []float32) *Search {
	q, ok := s.searches.Get().(*Search)
	if !ok {
		q = &Search{store: s, Framed: make([]float32, s.Dim)}
	}
	q.Start(s.Rows)
	q.query.Set(query, s.metric.norm, s.metric.scale)
	s.Apply(q.Framed, query)
	q.matches = q.matches[:0]
	q.offered = false
	return q
}

// Vector returns the query.
func (q *Search) Vector() []float32 { return q.query.Vector() }

// End gives the search back to its store.
func (q *Search) End() { q.store.searches.Put(q) }

func (m match) compare(other match) int {
	return cmp.Or(cmp.Compare(m.distance, other.distance), cmp.Compare(m.row, other.row))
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
