package segment

import (
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/layout"
	"github.com/coverlsh/coverlsh/index/internal/planner"
	"github.com/coverlsh/coverlsh/index/internal/table"
	"github.com/coverlsh/coverlsh/index/internal/verify"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Within returns the hits within radius of code, sorted.
func (s *Segment) Within(q *Query, code []uint64, radius int) []verify.Hit {
	if hits, ok := s.Probe(q, code, radius, s.costs.Scan); ok {
		return hits
	}
	return q.Scan(code, s.Codes, radius)
}

// Probe is Within on the tables alone. It gives up as soon as the work that is
// left looks dearer than allowance.
func (s *Segment) Probe(q *Query, code []uint64, radius int, allowance float64) (hits []verify.Hit, ok bool) {
	schedule := s.schedule(radius, allowance)
	if schedule == nil {
		return nil, false
	}
	allowance = s.raise(allowance)
	if !s.locate(q, code, schedule, allowance) || !s.collect(q, allowance) {
		return nil, false
	}
	s.prefetchCandidates(q)
	return s.finish(q, code, radius, allowance)
}

// forcedAllowance is a few microseconds. It lets tables that the caller chose do
// their work on sets so small that a scan would always win.
const forcedAllowance = 5000

func (s *Segment) raise(allowance float64) float64 {
	if s.Forced {
		return max(allowance, forcedAllowance)
	}
	return allowance
}

// schedule returns the probes for a radius, or nil if they promise no gain.
func (s *Segment) schedule(radius int, allowance float64) *layout.Schedule {
	if s.Layout == nil {
		return nil
	}
	schedule := s.Layout.Schedule(radius)
	if schedule.Probes == 0 {
		return nil
	}
	if radius <= s.Radius && allowance >= s.costs.Scan {
		return schedule // the planner has weighed it
	}
	lookups, all := s.estimate(schedule)
	if all > s.raise(allowance) || lookups > s.raise(planner.LookupShare*s.costs.Scan) {
		return nil
	}
	return schedule
}

// estimate returns the cost of a schedule's lookups, and of all of it but its
// candidates.
func (s *Segment) estimate(schedule *layout.Schedule) (lookups, all float64) {
	probes := float64(schedule.Probes)
	lookups = s.costs.Lookups(float64(schedule.Tables), probes)
	return lookups, lookups + s.costs.Run*math.Min(probes, schedule.Postings) + s.costs.Posting*schedule.Postings
}

// sketch computes the sketches of a code, and makes room for its probes.
func (s *Segment) sketch(q *Query, code []uint64, schedule *layout.Schedule) {
	q.sketches, q.probes = memory.Resize(q.sketches, schedule.Tables), memory.Resize(q.probes, schedule.Probes)
	s.Layout.Sketches.All(q.sketches, code)
	q.Spent += s.costs.Lookups(float64(schedule.Tables), 0)
}

// aim is the first stage. It fills probes, which must be as many as the sweeps have.
func (s *Segment) aim(q *Query, probes []table.Probe, sketches []uint64, sweeps []layout.Sweep) {
	q.Stats.Probes += len(probes)
	q.Spent += s.costs.Probe * float64(len(probes))
	tables := s.Tables
	for i := range sweeps {
		sweep := &sweeps[i]
		sketch, own := sketches[sweep.Table], probes[:sweep.Probes]
		for j, flips := 0, sweep.First; ; flips = layout.NextFlips(flips) {
			// Copying a filter that was just changed would wait for the store.
			own[j].Filter = sweep.Filter
			own[j].Word = uint32(sketch >> 32)
			tables.Aim(&own[j], int(sweep.Table), uint32(sketch)^flips)
			if j++; j == len(own) {
				break
			}
		}
		probes = probes[len(own):]
	}
}

// locate takes a code through the first stage and the second: read the buckets and
// prefetch the runs. It takes many probes an eighth at a time, and projects their cost
// from each, so that little is lost on a query that must scan.
func (s *Segment) locate(q *Query, code []uint64, schedule *layout.Schedule, allowance float64) (ok bool) {
	const steps, leastStep = 8, 384
	s.sketch(q, code, schedule)
	q.probes, q.postings = q.probes[:0], 0
	for sweeps, done := schedule.Sweeps, 0; len(sweeps) > 0; {
		taken, n := len(sweeps), schedule.Probes-done
		if step := max(schedule.Probes/steps, leastStep); n > step {
			for taken, n = 0, 0; n < step; taken++ {
				n += int(sweeps[taken].Probes)
			}
		}
		// Those that find a run move to the front, and so join the earlier ones.
		aimed := q.probes[len(q.probes):][:n]
		s.aim(q, aimed, q.sketches, sweeps[:taken])
		s.Tables.PrefetchBuckets(aimed)
		found, postings := s.Tables.Locate(aimed)
		q.probes, q.postings = q.probes[:len(q.probes)+len(found)], q.postings+postings
		q.Stats.Runs += len(found)
		sweeps, done = sweeps[taken:], done+n
		if s.runCost(q)*float64(schedule.Probes) > allowance*float64(done) {
			return false
		}
	}
	return true
}

// runCost estimates the filtering of the runs that q has located.
func (s *Segment) runCost(q *Query) float64 {
	return s.costs.Run*float64(len(q.probes)) + s.costs.Posting*float64(q.postings)
}

// collect is the third stage: filter the runs into q.rows. Between batches it
// prefetches those candidates, and projects how many there will be. The last batch
// is left to prefetchCandidates.
func (s *Segment) collect(q *Query, allowance float64) (ok bool) {
	q.rows, q.prefetched = q.rows[:0], 0
	q.Spent += s.costs.Run * float64(len(q.probes))
	var done int64
	for probes := q.probes; len(probes) > 0; {
		var postings int
		q.rows, probes, postings = s.Tables.Collect(q.rows, probes)
		done += int64(postings)
		q.Stats.Postings += postings
		q.Spent += s.costs.Posting * float64(postings)
		if s.costs.Candidate*float64(len(q.rows))*float64(q.postings) > (allowance-s.costs.Posting*float64(q.postings-done))*float64(done) {
			return false
		}
		if len(probes) > 0 {
			s.prefetchCandidates(q)
		}
	}
	return true
}

func (s *Segment) prefetchCandidates(q *Query) {
	if len(q.rows) > q.prefetched {
		table.PrefetchRows(s.Codes, s.words, q.rows[q.prefetched:])
		q.prefetched = len(q.rows)
	}
}

// finish is the last stage: verify the candidates, and sort the hits and their twins.
func (s *Segment) finish(q *Query, code []uint64, radius int, allowance float64) (hits []verify.Hit, ok bool) {
	if len(q.rows) == 0 {
		return nil, true
	}
	s.verify(q, code, radius)
	q.sortHits(s.IDs.Rows)
	if len(s.Twins.Marks) == 0 {
		return q.hits, true
	}
	leaders, twins := len(q.hits), 0
	for _, hit := range q.hits {
		twins += len(s.Twins.Of(hit.Row()))
	}
	if twins == 0 {
		return q.hits, true
	}
	if s.costs.Twin*float64(twins) > allowance {
		return nil, false
	}
	q.Spent += s.costs.Twin * float64(twins)
	q.hits, q.spare = slices.Grow(q.spare[:0], leaders+twins), q.hits
	for _, hit := range q.spare {
		q.hits = append(q.hits, hit)
		for _, row := range s.Twins.Of(hit.Row()) {
			if row < uint32(s.IDs.Rows) {
				q.hits = append(q.hits, verify.NewHit(int(row), hit.Distance()))
			}
		}
	}
	if leaders > 1 && !slices.IsSorted(q.hits) {
		q.sortDistinct(s.IDs.Rows)
	}
	return q.hits, true
}

func (s *Segment) verify(q *Query, code []uint64, radius int) {
	q.hits = verify.Within(q.hits[:0], q.rows, code, s.Codes, s.IDs.Rows, radius)
	q.Stats.Candidates += len(q.rows)
	q.Spent += s.costs.Candidate * float64(len(q.rows))
}
