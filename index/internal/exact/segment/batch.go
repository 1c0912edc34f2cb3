package segment

import (
	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// BatchQueries is the most queries in one call of WithinBatch, and in one Scanner.
const BatchQueries = 64

const (
	// Queries go through the stages in groups of about groupProbes probes. More would
	// leave the L1 cache between two stages.
	groupProbes = 512
	// A group should cost about this share of a scan, as it is given up past a whole one.
	groupShare = 0.5
)

// An Emit takes the sorted hits of one query of a batch.
type Emit func(query int, hits []verify.Hit)

// WithinBatch emits what Within would return for each of queries, in any order, and may pass
// over those that have no hits. It leaves those that should scan to the scanner.
func (s View) WithinBatch(q *Query, scanner *Scanner, queries []uint64, radius int, emit Emit) {
	n, schedule := len(queries)/s.words, s.schedule(radius)
	var cost float64
	if schedule != nil {
		cost = s.costs.Work(schedule.Work)
	}
	if schedule == nil || (cost > s.ScanCost(n) && !s.Forced) {
		scanner.AddAll(queries, s.words, radius)
		return
	}
	group := max(int(min(float64(groupProbes/schedule.Probes), groupShare*s.raise(s.scan())/cost)), 1)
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
				hits, ok = s.finish(q, q.rows[start:end], code, radius, s.raise(s.scan()))
			} else {
				hits, ok = s.Within(q, code, radius)
			}
			if start = end; ok {
				emit(first+i, hits)
			} else {
				scanner.Add(first+i, code, radius)
			}
		}
	}
}

// collectGroup takes some queries through each stage together, as if they were one with
// all their probes. It leaves their candidates in q.rows, each query's up to its end. It
// gives up if they are more work than a scan, as one of them might then do better to scan.
//
// In a growing segment a query's spills add to its probes, so it only fetches the buckets of the
// group, and then gives up. Each query then finds them in the cache.
func (s View) collectGroup(q *Query, ends []int, queries []uint64, schedule *layout.Schedule) (ok bool) {
	each, allowance := schedule.Probes, s.raise(s.scan())
	q.sketches, q.probes = memory.Resize(q.sketches, len(ends)*schedule.Tables), memory.Resize(q.probes, len(ends)*each)
	s.Layout.Sketches.Each(q.sketches, queries, schedule.Tables)
	if s.buckets != nil {
		for i := range ends {
			s.buckets.Aim(q.probes[:each], schedule.Sweeps, q.sketches[i*schedule.Tables:])
		}
		return false
	}
	for i := range ends {
		s.Tables.Aim(q.probes[i*each:][:each], schedule.Sweeps, q.sketches[i*schedule.Tables:])
	}
	if allowance -= s.runCost(s.Tables.Locate(q.probes)); allowance < 0 {
		return false
	}
	rows, query := q.rows[:0], 0
	for probes := q.probes; len(probes) > 0; {
		marks, rest, _ := s.store.Mark(q.marks, probes)
		before, old := len(q.probes)-len(probes), len(rows)
		for len(marks) > 0 {
			for ; (query+1)*each <= before+marks[0].Probe(); query++ {
				ends[query] = len(rows)
			}
			own := table.MarksBefore(marks, (query+1)*each-before)
			rows, marks = s.store.Gather(rows, marks[:own], probes), marks[own:]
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
