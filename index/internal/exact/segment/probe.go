package segment

import (
	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Within returns the hits within radius of code, sorted. It gives up as soon as the work
// that is left looks dearer than a scan, which the caller must then make.
func (s *Segment) Within(q *Query, code []uint64, radius int) (hits []verify.Hit, ok bool) {
	schedule := s.schedule(radius)
	if schedule == nil {
		return nil, false
	}
	allowance := s.raise(s.costs.Scan)
	s.sketch(q, code, schedule.Tables)
	postings, ok := s.locate(q, schedule, allowance)
	if !ok || !s.collect(q, postings, allowance) {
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
func (s *Segment) schedule(radius int) *layout.Schedule {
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
	if s.costs.Work(schedule.Work) > s.raise(s.ScanCost(1)) || lookups > s.raise(planner.LookupShare*s.costs.Scan) {
		return nil
	}
	return schedule
}

// sketch computes the sketches of a code for the first tables.
func (s *Segment) sketch(q *Query, code []uint64, tables int) {
	q.sketches = memory.Resize(q.sketches, tables)
	s.Layout.Sketches.All(q.sketches, code)
}

// locate finds the runs of a sketched code's probes, and returns their total of postings. It takes
// many probes an eighth at a time, and projects their cost from each, so that little is
// lost on a query that must scan.
func (s *Segment) locate(q *Query, schedule *layout.Schedule, allowance float64) (postings int64, ok bool) {
	const steps, leastStep = 8, 384
	q.probes = memory.Resize(q.probes, schedule.Probes)
	var runs, done int
	ok = true
	for sweeps := schedule.Sweeps; len(sweeps) > 0 && ok; {
		taken, n := len(sweeps), schedule.Probes-done
		if step := max(schedule.Probes/steps, leastStep); n > step {
			for taken, n = 0, 0; n < step; taken++ {
				n += int(sweeps[taken].Probes)
			}
		}
		probes := q.probes[done:][:n]
		s.Tables.Aim(probes, sweeps[:taken], q.sketches)
		found, sum := s.Tables.Locate(probes)
		sweeps, done, runs, postings = sweeps[taken:], done+n, runs+found, postings+sum
		ok = s.runCost(runs, postings)*float64(schedule.Probes) <= allowance*float64(done)
	}
	q.Stats.Probes, q.Stats.Runs = q.Stats.Probes+done, q.Stats.Runs+runs
	q.Spent += s.costs.Lookups(float64(schedule.Tables), float64(done)) + s.costs.Run*float64(runs)
	return postings, ok
}

// runCost estimates the filtering of some located runs.
func (s *Segment) runCost(runs int, postings int64) float64 {
	return s.costs.Run*float64(runs) + s.costs.Posting*float64(postings)
}

// collect filters the located runs, which have the given postings, into q.rows, and prefetches
// those candidates. As it goes, it projects how many there will be.
func (s *Segment) collect(q *Query, postings int64, allowance float64) (ok bool) {
	q.rows = q.rows[:0]
	for probes, done := q.probes, int64(0); len(probes) > 0; {
		var read int
		old := len(q.rows)
		q.rows, probes, read = s.Tables.Collect(q.rows, q.marks, probes)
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
func (s *Segment) finish(q *Query, rows []uint32, code []uint64, radius int, allowance float64) (hits []verify.Hit, ok bool) {
	if len(rows) == 0 {
		return nil, true
	}
	s.verify(q, rows, code, radius)
	q.thin()
	if len(s.Twins.Marks) > 0 && !s.addTwins(q, allowance) {
		return nil, false
	}
	return q.sortHits(q.hits, s.IDs.Rows, radius), true
}

// addTwins adds the twins of q.hits, unless that would cost more than allowance.
func (s *Segment) addTwins(q *Query, allowance float64) (ok bool) {
	// Which hits have twins cannot be predicted, so they are picked out without a branch.
	leaders, n := memory.Resize(q.spare, len(q.hits)), 0
	for _, hit := range q.hits {
		leaders[n] = hit
		n += s.Twins.Count(hit.Row())
	}
	q.spare = leaders
	hits, rows, most := q.hits, uint32(s.IDs.Rows), float64(len(q.hits))+allowance/s.costs.Twin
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

func (s *Segment) verify(q *Query, rows []uint32, code []uint64, radius int) {
	q.hits = verify.Within(q.hits[:0], rows, code, s.Codes, s.IDs.Rows, radius)
	q.Stats.Candidates += len(rows)
	q.Spent += s.costs.Candidate * float64(len(rows))
}
