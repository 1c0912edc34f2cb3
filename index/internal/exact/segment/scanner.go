package segment

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
	"github.com/coverlsh/coverlsh/internal/parallel"
	"github.com/coverlsh/coverlsh/kernels"
)

// Rows are what a Scanner reads.
type Rows struct {
	Codes  []uint64
	Words  int
	Planes *planes.Set // of the codes, or nil
	Keep   Keep
	// Unranked means that the rows are not in order of id. The k nearest then come with all
	// that tie with the last.
	Unranked bool
}

func (r *Rows) count() int { return len(r.Codes) / r.Words }

// A Scanner gathers up to BatchQueries queries, and answers them in one pass over some rows.
// Each has a radius of its own, which shrinks as it finds its k nearest.
type Scanner struct {
	jobs    []job
	codes   []uint64 // of the jobs
	crowded bool     // the pass gave up, as the jobs had too many hits to hold at once

	radii   []int
	lists   [][]kernels.Match
	sieve   planes.Sieve
	helpers []*helper
}

type job struct {
	query, radius int
	best          shortlist
	aim           planes.Query
	found         int  // codes that the planes have let through
	byRows        bool // it has given up on the planes
}

// A helper scans a share of the rows on another goroutine.
type helper struct {
	Scanner
	query Query
}

// Len returns the number of queries that wait.
func (s *Scanner) Len() int { return len(s.jobs) }

// Reset forgets the queries that wait.
func (s *Scanner) Reset() { s.jobs, s.codes, s.crowded = s.jobs[:0], s.codes[:0], false }

// Add keeps a query, under a number of the caller's.
func (s *Scanner) Add(query int, code []uint64, radius int) {
	s.jobs, s.codes = slices.Grow(s.jobs, 1)[:len(s.jobs)+1], append(s.codes, code...)
	j := &s.jobs[len(s.jobs)-1] // it keeps the memory of an earlier one
	j.query, j.radius, j.byRows = query, radius, false
}

// AddAll adds queries under the numbers from 0.
func (s *Scanner) AddAll(queries []uint64, words, radius int) {
	for i := range len(queries) / words {
		s.Add(i, queries[i*words:][:words], radius)
	}
}

// Run emits the first k hits of each query among the rows to keep, and forgets the queries.
func (s *Scanner) Run(q *Query, rows Rows, k int, emit Emit) {
	for ; len(s.jobs) > 0; rows.Planes = nil {
		s.pass(q, &rows, k, 0, 1)
		s.drain(q, &rows, emit)
	}
}

// splitWords is the least work that is worth waking another goroutine for: some tens of microseconds.
const splitWords = 1 << 18

// Split is Run on up to the given number of goroutines, each of which takes a share of the rows.
// Only the caller's emits.
func (s *Scanner) Split(q *Query, rows Rows, k, workers int, emit Emit) {
	shares := min(workers, len(rows.Codes)/splitWords)
	if shares < 2 {
		s.Run(q, rows, k, emit)
		return
	}
	for len(s.helpers) < shares-1 {
		s.helpers = append(s.helpers, new(helper))
	}
	for helpers := s.helpers[:shares-1]; len(s.jobs) > 0; rows.Planes = nil {
		for _, h := range helpers {
			h.Reset()
			for i, j := range s.jobs {
				h.Add(j.query, s.code(i, rows.Words), j.radius)
			}
		}
		shared := rows
		_ = parallel.For(context.Background(), shares, shares, func(_, share int) { // cannot be cancelled
			if share == 0 {
				s.pass(q, &shared, k, share, shares)
			} else {
				helpers[share-1].pass(&helpers[share-1].query, &shared, k, share, shares)
			}
		})
		for i := range s.jobs {
			j := &s.jobs[i]
			hits := j.best.hits
			for _, h := range helpers {
				hits, j.byRows = append(hits, h.jobs[i].best.hits...), j.byRows || h.jobs[i].byRows
				s.crowded = s.crowded || h.crowded
				h.jobs[i].best.trim()
			}
			j.best.reset(k, j.radius)
			j.best.hits = hits
			j.best.settle(q, rows.order(), rows.count())
		}
		s.drain(q, &rows, emit)
	}
}

func (r *Rows) order() order {
	switch {
	case r.Planes != nil:
		return shuffled
	case r.Unranked:
		return unranked
	}
	return ascending
}

func (s *Scanner) code(job, words int) []uint64 { return s.codes[job*words:][:words] }

// pass leaves in each job the hits of one of some equal shares of the rows.
func (s *Scanner) pass(q *Query, rows *Rows, k, share, shares int) {
	for i := range s.jobs {
		s.jobs[i].best.reset(k, s.jobs[i].radius)
	}
	cut := func(n, share int) int { return int(int64(n) * int64(share) / int64(shares)) }
	first, end := cut(rows.count(), share), cut(rows.count(), share+1)
	switch {
	case rows.Planes != nil:
		s.sift(q, rows, cut(rows.Planes.Blocks(), share), cut(rows.Planes.Blocks(), share+1))
	case k < All && rows.Keep == nil && !rows.Unranked: // the kernel's own upkeep is the cheapest
		s.lists = kernels.NearestBatch(s.lists, s.codes, rows.Codes[first*rows.Words:end*rows.Words], rows.Words, k)
		for i, list := range s.lists {
			for _, m := range list {
				s.jobs[i].best.offer(verify.NewHit(first+m.Row, m.Distance), nil)
			}
		}
	default:
		s.read(q, rows, first, end)
	}
	for i := range s.jobs {
		s.jobs[i].best.settle(q, rows.order(), rows.count())
	}
	q.Stats.Scanned += len(s.jobs) * (end - first)
}

// drain emits the jobs that are done, and keeps those that must still read the rows.
func (s *Scanner) drain(q *Query, rows *Rows, emit Emit) {
	left, words := 0, rows.Words
	for i := range s.jobs {
		j := &s.jobs[i]
		if s.crowded || !j.byRows {
			hits := j.best.hits
			if s.crowded {
				hits = q.Scan(s.code(i, words), rows.Codes, j.radius)
			}
			if emit(j.query, hits); len(s.jobs) > 1 {
				j.best.trim()
			}
			continue
		}
		copy(s.code(left, words), s.code(i, words))
		j.radius, j.byRows = min(j.radius, j.best.bar.Distance()), false
		s.jobs[left], *j = *j, s.jobs[left]
		left++
	}
	s.jobs, s.codes, s.crowded = s.jobs[:left], s.codes[:left*words], false
}

// mostHits bounds what queries without a k may hold together. With more, their hits cost more
// than their reads, so they lose little by scanning one at a time.
const mostHits = 1 << 20

// read scans the rows from first up to end, a span at a time. A span is at most as long as all
// before it, so on shuffled codes it adds about k hits. It shrinks where matches are dense, to
// bound their lists.
func (s *Scanner) read(q *Query, rows *Rows, first, end int) {
	const leastSpan, spanWords, denseMatches = 64, 1 << 15, 1 << 15
	words, order, count, held := rows.Words, rows.order(), rows.count(), 0
	for span := leastSpan; first < end; {
		next := first + min(span, end-first)
		s.radii = s.radii[:0]
		for i := range s.jobs {
			s.radii = append(s.radii, s.jobs[i].best.radius(first))
		}
		if slices.Max(s.radii) < 0 {
			return
		}
		if codes := rows.Codes[first*words : next*words]; len(s.jobs) > 1 {
			s.lists = kernels.WithinRadii(s.lists, s.codes, codes, words, s.radii)
		} else {
			s.lists = slices.Grow(s.lists[:0], 1)[:1]
			s.lists[0] = kernels.Within(s.lists[0][:0], s.codes, codes, s.radii[0])
		}
		matches := 0
		for i, list := range s.lists {
			best := &s.jobs[i].best
			for _, m := range list {
				if best.offer(verify.NewHit(first+m.Row, m.Distance), rows.Keep) {
					best.settle(q, order, count)
				}
			}
			if matches += len(list); len(list) > 0 && best.stale() {
				best.settle(q, order, count)
			}
		}
		if held += matches; held > mostHits && len(s.jobs) > 1 && s.jobs[0].best.k == All {
			s.crowded = true
			return
		}
		if first = next; matches < denseMatches {
			span = min(2*span, max(spanWords/words, leastSpan))
		} else {
			span = max(span/2, leastSpan)
		}
	}
}
