package segment

import (
	"github.com/coverlsh/coverlsh/index/internal/layout"
	"github.com/coverlsh/coverlsh/index/internal/table"
	"github.com/coverlsh/coverlsh/index/internal/verify"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// BatchQueries is the most queries in one call on a Batch.
const BatchQueries = 64

const (
	// Queries go through the stages in groups of about groupProbes probes. More would
	// leave the L1 cache between two stages.
	groupProbes = 512
	// A group should cost about this share of a scan, as it is given up past a whole one.
	groupShare = 0.5
	// sharedRows is how many codes are scanned at a time for all queries, which
	// bounds their lists to 1 MiB even if all match.
	sharedRows = 1024
	// Below fewQueries, a shared scan would leave most vector lanes empty.
	fewQueries = 4
	// sharedK bounds the lists of a shared scan for the nearest codes, likewise.
	sharedK = 1024
)

// A Batch is the scratch space for many queries at a time. A Query comes on top.
type Batch struct {
	hits  [BatchQueries][]verify.Hit // of a shared scan
	lists [][]kernels.Match
	// The queries that gave up on the tables, and wait to share a scan.
	postponed []int
	codes     []uint64
}

// Reset forgets the postponed queries.
func (b *Batch) Reset() { b.postponed, b.codes = b.postponed[:0], b.codes[:0] }

// Postpone keeps a query for a shared scan.
func (b *Batch) Postpone(query int, code []uint64) {
	b.postponed, b.codes = append(b.postponed, query), append(b.codes, code...)
}

// An Emit takes the sorted hits of one query of a batch.
type Emit func(query int, hits []verify.Hit)

// WithinBatch emits what Within would return for each of queries, in any order. It may
// pass over those that have no hits.
func (s *Segment) WithinBatch(q *Query, b *Batch, queries []uint64, radius int, emit Emit) {
	n := len(queries) / s.words
	// A scan is cheaper here than for one query, but only if several share it.
	allowance := max(s.costs.ScanShared, s.costs.Scan/float64(n))
	schedule := s.schedule(radius, s.costs.Scan)
	var cost float64
	if schedule != nil {
		_, cost = s.estimate(schedule)
	}
	if schedule == nil || (cost > allowance && !s.Forced) {
		b.Scan(q, queries, s.Codes, s.words, radius, emit)
		return
	}
	b.Reset()
	group := max(int(min(float64(groupProbes/schedule.Probes), groupShare*s.raise(s.costs.Scan)/cost)), 1)
	for first := 0; first < n; first += group {
		some := queries[first*s.words : min(first+group, n)*s.words]
		var ends [BatchQueries]int
		together, start := group > 1 && s.collectGroup(q, ends[:len(some)/s.words], some, schedule), 0
		for i, end := range ends[:len(some)/s.words] {
			if together && end == start {
				continue
			}
			var hits []verify.Hit
			var ok bool
			code := some[i*s.words:][:s.words]
			if together {
				hits, ok = s.finish(q, q.rows[start:end], code, radius, s.raise(s.costs.Scan))
			} else {
				hits, ok = s.Probe(q, code, radius, s.costs.Scan)
			}
			if start = end; ok {
				emit(first+i, hits)
			} else {
				b.Postpone(first+i, code)
			}
		}
	}
	b.Scan(q, b.codes, s.Codes, s.words, radius, func(query int, hits []verify.Hit) { emit(b.postponed[query], hits) })
}

// collectGroup takes some queries through each stage together, as if they were one with
// all their probes. It leaves their candidates in q.rows, each query's up to its end. It
// gives up if they are more work than a scan, as one of them might then do better to scan.
func (s *Segment) collectGroup(q *Query, ends []int, queries []uint64, schedule *layout.Schedule) (ok bool) {
	each, allowance := schedule.Probes, s.raise(s.costs.Scan)
	q.sketches, q.probes = memory.Resize(q.sketches, len(ends)*schedule.Tables), memory.Resize(q.probes, len(ends)*each)
	s.Layout.Sketches.Each(q.sketches, queries, schedule.Tables)
	for i := range ends {
		s.Tables.Aim(q.probes[i*each:][:each], schedule.Sweeps, q.sketches[i*schedule.Tables:])
	}
	if allowance -= s.runCost(s.Tables.Locate(q.probes)); allowance < 0 {
		return false
	}
	rows, query := q.rows[:0], 0
	for probes := q.probes; len(probes) > 0; {
		marks, rest, _ := s.Tables.Mark(q.marks, probes)
		before, old := len(q.probes)-len(probes), len(rows)
		for len(marks) > 0 {
			for ; (query+1)*each <= before+marks[0].Probe(); query++ {
				ends[query] = len(rows)
			}
			own := table.MarksBefore(marks, (query+1)*each-before)
			rows, marks = s.Tables.Gather(rows, marks[:own], probes), marks[own:]
		}
		if q.rows, probes = rows, rest; s.costs.Candidate*float64(len(rows)) > allowance {
			return false
		}
		table.PrefetchRows(s.Codes, s.words, rows[old:])
	}
	for ; query < len(ends); query++ {
		ends[query] = len(rows)
	}
	return true
}

// Scan emits what Query.Scan would return for each of queries.
func (b *Batch) Scan(q *Query, queries, codes []uint64, words, radius int, emit Emit) {
	n := len(queries) / words
	if n < fewQueries {
		for i := range n {
			emit(i, q.Scan(queries[i*words:][:words], codes, radius))
		}
		return
	}
	for i := range n {
		b.hits[i] = b.hits[i][:0]
	}
	for first := 0; first*words < len(codes); first += sharedRows {
		b.lists = kernels.WithinBatch(b.lists, queries, codes[first*words:min((first+sharedRows)*words, len(codes))], words, radius)
		for i, list := range b.lists {
			for _, m := range list {
				b.hits[i] = append(b.hits[i], verify.NewHit(first+m.Row, m.Distance))
			}
		}
	}
	for i := range n {
		q.hits = append(q.hits[:0], b.hits[i]...)
		q.sortByDistance()
		emit(i, q.hits)
	}
}

// ScanNearest emits the k nearest of codes, which are at least k, for each
// postponed query.
func (b *Batch) ScanNearest(q *Query, codes []uint64, words, k int, emit Emit) {
	if len(b.postponed) < fewQueries || k > sharedK {
		for i, query := range b.postponed {
			emit(query, q.ScanNearest(b.codes[i*words:][:words], codes, k, 64*words, nil))
		}
		return
	}
	b.lists = kernels.NearestBatch(b.lists, b.codes, codes, words, k)
	for i, query := range b.postponed {
		q.hits = q.hits[:0]
		for _, m := range b.lists[i] {
			q.hits = append(q.hits, verify.NewHit(m.Row, m.Distance))
		}
		emit(query, q.hits)
	}
}
