package segment

import (
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Any returns a hit within limit among the rows to keep. It finds one if any lies
// within radius, and stops at the first.
func (s View) Any(q *Query, code []uint64, radius, limit int, keep Keep) (hit verify.Hit, ok bool) {
	const batch = 8 // probes between looks at the candidates
	schedule := s.schedule(radius)
	if schedule == nil {
		return q.ScanAny(code, s.Seen(), limit, keep)
	}
	if s.buckets != nil {
		return s.anyInBuckets(q, code, schedule, limit, keep)
	}
	// Heavy runs are no reason to scan here, as they are the likeliest to hold a hit.
	stop := q.Spent + s.raise(max(planner.LookupShare*s.scan(), 2*s.Cost))
	s.sketch(q, code, schedule.Tables)
	q.probes = memory.Resize(q.probes, schedule.Probes)
	s.Tables.Aim(q.probes, schedule.Sweeps, q.sketches)
	q.Spent += s.costs.Lookups(float64(schedule.Tables), float64(schedule.Probes))
	for probes := range slices.Chunk(q.probes, batch) {
		for s.Tables.Locate(probes); len(probes) > 0; {
			if q.Spent > stop {
				return q.ScanAny(code, s.Seen(), limit, keep)
			}
			var postings int
			q.rows, probes, postings = s.store.Collect(q.rows[:0], q.marks, probes)
			q.Spent += s.costs.Posting * float64(postings)
			s.verify(q, q.rows, code, limit)
			if hit, ok := s.firstKeptOrTwin(q, keep); ok {
				return hit, true
			}
		}
	}
	return 0, false
}

// anyInBuckets is Any for a growing segment. Its buckets are fetched as they are aimed at, so
// little would be saved by reading only some.
func (s View) anyInBuckets(q *Query, code []uint64, schedule *layout.Schedule, limit int, keep Keep) (hit verify.Hit, ok bool) {
	s.sketch(q, code, schedule.Tables)
	if !s.findCandidates(q, schedule, s.raise(s.scan())) {
		return q.ScanAny(code, s.Seen(), limit, keep)
	}
	s.verify(q, q.rows, code, limit)
	return firstKept(q.hits, keep)
}

func (s View) firstKeptOrTwin(q *Query, keep Keep) (hit verify.Hit, ok bool) {
	if hit, ok := firstKept(q.hits, keep); ok {
		return hit, true
	}
	for _, hit := range q.hits {
		twins := s.Twins.Of(hit.Row())
		for _, row := range twins {
			if row < uint32(s.Count) && keep(int(row)) {
				return verify.NewHit(int(row), hit.Distance()), true
			}
		}
		q.Spent += s.costs.Twin * float64(len(twins))
	}
	return 0, false
}
