// Package hamming is the part that the inexact indexes of binary codes share: the
// stored codes, and a query's way from candidates to matches.
package hamming

import (
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/buckets"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/table"
	"github.com/coverlsh/coverlsh/index/internal/tune"
	"github.com/coverlsh/coverlsh/index/internal/verify"
	"github.com/coverlsh/coverlsh/kernels"
)

// A Store is an immutable copy of the codes, in order of id.
type Store struct {
	Bits, Words, Rows int
	Workers           int
	Room              int64 // what the budget leaves for tables
	IDs               setup.IDs

	codes    []uint64
	searches sync.Pool
}

// New validates and copies the codes.
func New(codes, ids []uint64, bits int, maxMemory int64, workers int) (*Store, error) {
	if err := setup.CheckBits(bits); err != nil {
		return nil, err
	}
	if err := setup.CheckResources(maxMemory, workers); err != nil {
		return nil, err
	}
	rows, err := setup.CheckCodes(codes, bits)
	if err != nil {
		return nil, err
	}
	s := &Store{Bits: bits, Words: setup.Words(bits), Rows: rows, Workers: setup.Workers(workers)}
	var order []uint32
	if s.IDs, order, err = setup.SortIDs(ids, rows); err != nil {
		return nil, err
	}
	if s.Room, err = tune.Room(maxMemory, s.Bytes()); err != nil {
		return nil, err
	}
	s.codes = setup.Gather(codes, s.Words, order)
	return s, nil
}

// Row returns a stored code.
func (s *Store) Row(row int) []uint64 { return s.codes[row*s.Words:][:s.Words] }

// Bytes returns the memory held.
func (s *Store) Bytes() int64 { return 8*int64(s.Rows)*int64(s.Words) + s.IDs.Bytes() }

// The costs are rough times in nanoseconds, like those of package tune.

// ScanCost is the time to measure every row in order.
func (s *Store) ScanCost() float64 { return 0.2 * float64(s.Rows) * float64(s.Words) }

// CandidateCost is the time to measure one row out of order.
func (s *Store) CandidateCost() float64 { return 3 + 0.5*float64(s.Words) }

// A Search is the state of one query, from Begin to End.
type Search struct {
	buckets.Gatherer
	Hits []verify.Hit

	store   *Store
	scanned []kernels.Match
}

// Begin validates a query and starts a search. Each later step takes the query
// again, since to keep it would move the caller's array to the heap.
func (s *Store) Begin(query []uint64) (*Search, error) {
	if err := setup.CheckCode(query, s.Bits); err != nil {
		return nil, err
	}
	q, ok := s.searches.Get().(*Search)
	if !ok {
		q = &Search{store: s}
	}
	q.Start(s.Rows)
	q.Hits = q.Hits[:0]
	return q, nil
}

// End gives the search back to its store.
func (q *Search) End() { q.store.searches.Put(q) }

// Keep adds those of rows that are within the radius to Hits.
func (q *Search) Keep(query []uint64, rows []uint32, radius int) {
	s := q.store
	table.PrefetchRows(s.codes, s.Words, rows)
	q.Hits = verify.Within(q.Hits, rows, query, s.codes, s.Rows, radius)
}

// scanWords is how much of the store a scan covers between looks at its hits.
const scanWords = 1 << 13

// KeepAll is Keep for every row, but may stop once it has enough hits.
func (q *Search) KeepAll(query []uint64, radius, enough int) {
	s := q.store
	for q.Scanned < s.Rows && len(q.Hits) < enough {
		rows := min(scanWords/s.Words, s.Rows-q.Scanned)
		q.scanned = kernels.Within(q.scanned[:0], query, s.codes[q.Scanned*s.Words:][:rows*s.Words], radius)
		for _, m := range q.scanned {
			q.Hits = append(q.Hits, verify.NewHit(q.Scanned+m.Row, m.Distance))
		}
		q.Scanned += rows
	}
}

// Gather sets Hits to the matches among the buckets aimed at, by distance and then
// row. It scans instead if t is nil, or if merely to read the buckets would take longer.
func (q *Search) Gather(query []uint64, t *buckets.Tables, radius int) {
	if t == nil || float64(q.Locate(t))*tune.FilterCost > q.store.ScanCost() {
		q.KeepAll(query, radius, q.store.Rows)
	} else {
		for rows := range q.Batches(buckets.Whole) {
			q.Keep(query, rows, radius)
		}
	}
	slices.Sort(q.Hits)
	q.Matches = len(q.Hits)
}
