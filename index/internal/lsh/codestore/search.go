package codestore

import (
	"cmp"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
	"github.com/coverlsh/coverlsh/kernels"
)

// A Scheme says where the matches of a query may be.
type Scheme interface {
	// Aim adds the query's lookups to q, and returns their tables, or nil for a scan.
	// It is asked only up to the store's radius.
	Aim(q *Search) *hashtables.Tables
}

// A Search is the state of one query.
type Search struct {
	hashtables.Gatherer
	Query  []uint64 // a copy, since to keep the caller's would move it to the heap
	Radius int      // at most the width of a code

	store   *Store
	tables  *hashtables.Tables
	hits    []verify.Hit
	scanned []kernels.Match
}

// Match is the shape of each index's own Match.
type Match interface {
	~struct {
		ID       uint64
		Distance int
	}
}

// begin validates a query, and starts a search with the scheme's lookups.
func (s *Store) begin(scheme Scheme, query []uint64, radius int) (*Search, error) {
	if err := cmp.Or(rules.CheckRadius(radius), rules.CheckCode(query, s.Bits)); err != nil {
		return nil, err
	}
	q, ok := s.searches.Get().(*Search)
	if !ok {
		q = &Search{store: s}
	}
	q.Start(s.Rows)
	q.Query, q.Radius, q.tables, q.hits = append(q.Query[:0], query...), min(radius, s.Bits), nil, q.hits[:0]
	if q.Radius <= s.Radius {
		q.tables = scheme.Aim(q)
	}
	return q, nil
}

// Within appends to dst the matches that a scheme finds, by distance and then id.
// On an error it returns dst as it was.
func Within[M Match](dst []M, s *Store, scheme Scheme, query []uint64, radius int) ([]M, error) {
	q, err := s.begin(scheme, query, radius)
	if err != nil {
		return dst, err
	}
	defer s.searches.Put(q)
	q.gather()
	slices.Sort(q.hits)
	for _, hit := range q.hits {
		dst = append(dst, M{ID: s.ids.At(hit.Row()), Distance: hit.Distance()})
	}
	return dst, nil
}

// Explain returns the work of Within.
func Explain(s *Store, scheme Scheme, query []uint64, radius int) (hashtables.Stats, error) {
	q, err := s.begin(scheme, query, radius)
	if err != nil {
		return hashtables.Stats{}, err
	}
	defer s.searches.Put(q)
	q.gather()
	q.Matches = len(q.hits)
	return q.Stats, nil
}

// anyRows is how many candidates Any measures at a time.
const anyRows = 16

// Any returns a code within reach, from the first candidates that the scheme has
// for the radius, up to a limit. A scan has no limit.
func Any[M Match](s *Store, scheme Scheme, query []uint64, radius, reach, limit int) (match M, found bool, err error) {
	q, err := s.begin(scheme, query, radius)
	if err != nil {
		return M{}, false, err
	}
	defer s.searches.Put(q)
	if q.tables == nil {
		q.scan(reach, 1)
	} else {
		q.Locate(q.tables)
		for rows := range q.Batches(anyRows) {
			q.keep(rows[:min(len(rows), limit)], reach)
			if limit -= len(rows); limit <= 0 || len(q.hits) > 0 {
				break
			}
		}
	}
	if len(q.hits) == 0 {
		return M{}, false, nil
	}
	hit := slices.Min(q.hits)
	return M{ID: s.ids.At(hit.Row()), Distance: hit.Distance()}, true, nil
}

// gather also scans if merely to read the buckets would take longer.
func (q *Search) gather() {
	if q.tables == nil || float64(q.Locate(q.tables))*sizing.FilterCost > q.store.ScanCost() {
		q.scan(q.Radius, q.store.Rows)
		return
	}
	for rows := range q.Batches(hashtables.Whole) {
		q.keep(rows, q.Radius)
	}
}

// keep adds those of rows that are within the radius to the hits.
func (q *Search) keep(rows []uint32, radius int) {
	s := q.store
	table.PrefetchRows(s.codes, s.Words, rows)
	q.hits = verify.Within(q.hits, rows, q.Query, s.codes, s.Rows, radius)
}

// scanWords is how much of the store a scan covers between looks at its hits.
const scanWords = 1 << 13

// scan is keep for every row, but may stop once it has enough hits.
func (q *Search) scan(radius, enough int) {
	s := q.store
	for q.Scanned < s.Rows && len(q.hits) < enough {
		rows := min(scanWords/s.Words, s.Rows-q.Scanned)
		q.scanned = kernels.Within(q.scanned[:0], q.Query, s.codes[q.Scanned*s.Words:][:rows*s.Words], radius)
		for _, m := range q.scanned {
			q.hits = append(q.hits, verify.NewHit(q.Scanned+m.Row, m.Distance))
		}
		q.Scanned += rows
	}
}
