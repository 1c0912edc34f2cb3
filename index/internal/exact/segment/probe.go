package segment

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Within returns the hits within radius of code, sorted. It gives up as soon as the work
// that is left looks dearer than a scan, which the caller must then make.
func (s View) Within(q *Query, code []uint64, radius int) (hits []verify.Hit, ok bool) {
	schedule := s.schedule(radius)
	if schedule == nil {
		return nil, false
	}
	allowance := s.raise(s.scan())
	s.sketch(q, code, schedule.Tables)
	if !s.findCandidates(q, schedule, allowance) {
		return nil, false
	}
	return s.finish(q, q.rows, code, radius, allowance)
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
func (s View) schedule(radius int) *layout.Schedule {
	if s.Layout == nil {
		return nil
	}
	schedule := s.Layout.Schedule(radius)
	if schedule.Probes == 0 {
		return nil
	}
	if radius <= s.Radius {
		return schedule // the planner has weighed it
	}
	lookups := s.costs.Lookups(float64(schedule.Tables), float64(schedule.Probes))
	if s.costs.Work(schedule.Work) > s.raise(s.ScanCost(1)) || lookups > s.raise(planner.LookupShare*s.scan()) {
		return nil
	}
	return schedule
}

// sketch computes the sketches of a code for the first tables.
func (s *Segment) sketch(q *Query, code []uint64, tables int) {
	q.sketches = memory.Resize(q.sketches, tables)
	s.Layout.Sketches.All(q.sketches, code)
}

// findCandidates leaves in q.rows those of a sketched code, unless that would cost more than allowance.
func (s View) findCandidates(q *Query, schedule *layout.Schedule, allowance float64) (ok bool) {
	postings, ok := s.locate(q, schedule, allowance)
	return ok && s.collect(q, postings, allowance)
}

// locate finds the runs of a sketched code's probes, and returns their total of postings. It takes
// many probes an eighth at a time, and projects their cost from each, so that little is
// lost on a query that must scan.
func (s View) locate(q *Query, schedule *layout.Schedule, allowance float64) (postings int64, ok bool) {
	q.probes = memory.Resize(q.probes, schedule.Probes)
	q.spills.Reset()
	var runs, done int
	ok = true
	for sweeps := schedule.Sweeps; len(sweeps) > 0 && ok; {
		taken, n := nextStep(sweeps, schedule.Probes, done)
		probes := q.probes[done:][:n]
		var spilled float64 // the cost of the buckets that the homes so far lead to
		if s.buckets == nil {
			s.Tables.Aim(probes, sweeps[:taken], q.sketches)
			found, sum := s.Tables.Locate(probes)
			runs += found
			postings += sum
		} else {
			s.buckets.Aim(probes, sweeps[:taken], q.sketches)
			postings += s.buckets.Locate(q.probes[:done+n], done, &q.spills)
			runs += n
			spilled = s.spillCost(&q.spills)
		}
		sweeps = sweeps[taken:]
		done += n
		ok = (s.runCost(runs, postings)+spilled)*float64(schedule.Probes) <= allowance*float64(done)
	}
	if ok && q.spills.Buckets > 0 {
		var sum int64
		q.probes, sum = s.buckets.Follow(q.probes, &q.spills)
		postings += sum
		runs = len(q.probes)
	}
	q.Stats.Probes += done
	q.Stats.Runs += min(runs, done)
	q.Spent += s.costs.Lookups(float64(schedule.Tables), float64(done)) + s.costs.Run*float64(runs)
	return postings, ok
}

// nextStep returns how many of the sweeps that are left to locate next, and their probes. Of all
// the probes, some are done.
func nextStep(sweeps []table.Sweep, all, done int) (taken, probes int) {
	const steps, leastStep = 8, 384
	step := max(all/steps, leastStep)
	if all-done <= step {
		return len(sweeps), all - done
	}
	for probes < step {
		probes += int(sweeps[taken].Probes)
		taken++
	}
	return taken, probes
}

// spillCost estimates the reading of the buckets that some homes lead to. It is infinite if they
// do not have all their postings.
func (s View) spillCost(spills *table.Spills) float64 {
	switch {
	case spills.Buckets == 0:
		return 0
	case spills.Lost:
		return math.Inf(1)
	}
	return s.costs.Spills(float64(spills.Buckets)) + s.costs.Posting*float64(spills.Places)
}

// runCost estimates the filtering of some located runs.
func (s *Segment) runCost(runs int, postings int64) float64 {
	return s.costs.Run*float64(runs) + s.costs.Posting*float64(postings)
}

// collect filters the located runs, which have the given postings, into q.rows, and prefetches
// those candidates. As it goes, it projects how many there will be.
func (s View) collect(q *Query, postings int64, allowance float64) (ok bool) {
	q.rows = q.rows[:0]
	for probes, done := q.probes, int64(0); len(probes) > 0; {
		var read int
		old := len(q.rows)
		q.rows, probes, read = s.store.Collect(q.rows, q.marks, probes)
		done += int64(read)
		q.Stats.Postings += read
		q.Spent += s.costs.Posting * float64(read)
		if len(q.rows) == old {
			continue
		}
		if s.costs.Candidate*float64(len(q.rows))*float64(postings) > (allowance-s.costs.Posting*float64(postings-done))*float64(done) {
			return false
		}
		table.PrefetchRows(s.Codes, s.words, q.rows[old:])
	}
	return true
}

// finish is the last stage: verify the candidates, and sort the hits and their twins.
func (s View) finish(q *Query, rows []uint32, code []uint64, radius int, allowance float64) (hits []verify.Hit, ok bool) {
	if len(rows) == 0 {
		return nil, true
	}
	s.verify(q, rows, code, radius)
	q.thin()
	if len(s.Twins.Marks) > 0 && !s.addTwins(q, allowance) {
		return nil, false
	}
	return q.sortHits(q.hits, s.Count, radius), true
}

// addTwins adds the twins of q.hits, unless that would cost more than allowance.
func (s View) addTwins(q *Query, allowance float64) (ok bool) {
	// Which hits have twins cannot be predicted, so they are picked out without a branch.
	leaders, n := memory.Resize(q.spare, len(q.hits)), 0
	for _, hit := range q.hits {
		leaders[n] = hit
		n += s.Twins.Count(hit.Row())
	}
	q.spare = leaders
	hits, rows, most := q.hits, uint32(s.Count), float64(len(q.hits))+allowance/s.costs.Twin
	for _, hit := range leaders[:n] {
		twins := s.Twins.Of(hit.Row())
		if float64(len(hits)+len(twins)) > most {
			return false
		}
		for _, row := range twins {
			if row < rows {
				hits = append(hits, verify.NewHit(int(row), hit.Distance()))
			}
		}
	}
	q.Spent += s.costs.Twin * float64(len(hits)-len(q.hits))
	q.hits = hits
	return true
}

func (s View) verify(q *Query, rows []uint32, code []uint64, radius int) {
	q.hits = verify.Within(q.hits[:0], rows, code, s.Codes, s.Count, radius)
	q.Stats.Candidates += len(rows)
	q.Spent += s.costs.Candidate * float64(len(rows))
}
