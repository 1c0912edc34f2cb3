package segment

import (
	"math"
	"sort"

	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

// A ladder has the cost of each rung, apart from its candidates.
type ladder struct {
	*layout.Ladder
	costs []float64
	// A search first tries this rung alone, as its filters are stricter. It is that of the radius
	// within which queries are expected, if little is lost where that fails, and else past the last.
	first int
}

func (s *Segment) makeLadder() *ladder {
	l := &ladder{Ladder: s.Layout.NewLadder(s.Radius, func(w layout.Work) bool { return s.costs.Work(w) <= s.raise(s.costs.Scan) })}
	for _, rung := range l.Rungs {
		l.costs = append(l.costs, s.costs.Work(rung.Work))
	}
	const cheap = 4 * leastStep
	if l.first = l.Above(s.TableRadius()); s.K > 0 && (l.first == len(l.costs) || l.costs[l.first] > cheap) {
		if l.first = len(l.costs); s.Radius > 0 {
			l.first = l.Above(s.Radius)
		}
	}
	return l
}

// Nearest returns the first k hits within radius among the rows to keep, sorted, and in an unranked
// view also those that tie with the last. It gives up
// where a scan of the given cost promises to be quicker. The caller must then make one, but
// only to the bound that it returns.
//
// It climbs the ladder until its rung covers the k-th best hit so far. That hit also gives the
// filters, as the answer reaches no further.
func (s View) Nearest(q *Query, code []uint64, k, radius int, keep Keep, scan float64) (hits []verify.Hit, bound int, ok bool) {
	if s.Layout == nil || planner.TooMany(k, &s.costs, s.raise(scan)) {
		return nil, radius, false
	}
	c := climb{View: s, ladder: s.ladder(), scan: s.raise(scan), stop: q.Spent + s.raise(planner.ClimbShare*scan)}
	reach := sort.SearchFloat64s(c.ladder.costs, c.scan) - 1
	if reach < 0 {
		return nil, radius, false
	}
	q.best.reset(k, radius)
	c.farthest = c.ladder.Rungs[reach].Radius
	s.sketch(q, code, c.ladder.Rungs[reach].Tables)
	ceiling := min(c.ladder.first, reach)
	done, stuck := c.run(q, code, keep, ceiling)
	if !done && !stuck && ceiling < reach {
		done, _ = c.run(q, code, keep, reach)
	}
	return q.best.hits, min(q.best.bar.Distance(), radius), done
}

// A climb is one search for the nearest codes on the tables.
type climb struct {
	View
	ladder   *ladder
	farthest int     // the greatest radius that costs less than a scan
	scan     float64 // its cost
	stop     float64 // up to this value of Query.Spent, it goes on without an end in sight
}

const (
	// A step waits for memory three times, so it takes rungs that cost up to about as much,
	leastStep = 600
	// or that add only this share to the work so far.
	leastGrowth = 0.15
)

// run climbs from the ground, with filters that hold up to the ceiling. It reports whether
// q.best is complete, or else whether it stopped because a scan is quicker.
func (c *climb) run(q *Query, code []uint64, keep Keep, ceiling int) (done, stuck bool) {
	costs := c.ladder.costs
	var below layout.Rung
	var paid float64 // the cost of that rung
	rate := 1.0      // what the last step took, over its cost
	for rung := -1; ; {
		goal := c.ladder.Above(max(q.best.radius(0), 0))
		if rung >= goal || rung == ceiling {
			return rung >= goal, false
		}
		top := min(goal, ceiling)
		for rung++; rung < top && costs[rung+1] <= paid+max(leastStep, leastGrowth*paid); {
			rung++
		}
		step, rest := costs[rung]-paid, math.Inf(1)
		if goal < len(costs) {
			rest = costs[goal] - paid
		}
		next, before := c.ladder.Rungs[rung], q.Spent
		if next.Sweeps == below.Sweeps {
			continue
		}
		allowance := max(c.free(q, below.Radius), c.scan*step/rest)
		schedule := layout.Schedule{Sweeps: c.ladder.Sweeps(top)[below.Sweeps:next.Sweeps], Work: layout.Work{Probes: next.Probes - below.Probes}}
		if rate*step > allowance || !c.step(q, code, keep, &schedule, allowance) {
			return false, true
		}
		below, paid, rate = next, costs[rung], (q.Spent-before)/(step+c.costs.Query)
	}
}

// free returns what a climb that has covered a radius may still spend without an end in sight.
// One or two codes may well lie far nearer than all that it has seen, but many seldom do. So for
// many it stops early if even the point halfway to its k-th hit is out of reach.
func (c *climb) free(q *Query, covered int) float64 {
	const many, lateShare = 8, 0.7
	left := c.stop - q.Spent
	if q.best.k >= many && covered+q.best.radius(0) > 2*c.farthest && !c.Forced {
		left -= lateShare * planner.ClimbShare * c.scan
	}
	return left
}

// step offers what some sweeps find to q.best, unless that would cost more than allowance.
func (c *climb) step(q *Query, code []uint64, keep Keep, schedule *layout.Schedule, allowance float64) (ok bool) {
	stop := q.Spent + allowance
	if !c.findCandidates(q, schedule, allowance) {
		return false
	}
	best, rows := &q.best, c.Count
	order := shuffled
	if c.Unranked {
		order |= unranked
	}
	c.verify(q, q.rows, code, best.radius(0))
	q.thin()
	q.Spent += c.costs.Candidate * float64(len(q.hits)+len(best.hits)) // to sort them
	for _, hit := range q.hits {
		if best.offer(hit, keep) {
			best.settle(q, order, rows)
		}
		if hit >= best.bar {
			continue
		}
		// Twins ascend, so the bar ends even a million of them soon after the k-th that is kept.
		for _, row := range c.Twins.Of(hit.Row()) {
			twin := verify.NewHit(int(row), hit.Distance())
			if twin >= best.bar || row >= uint32(rows) {
				break
			}
			if q.Spent += c.costs.Twin; q.Spent > stop+allowance {
				return false
			}
			if best.offer(twin, keep) {
				best.settle(q, order, rows)
			}
		}
	}
	if len(q.hits) > 0 {
		best.settle(q, order, rows)
	}
	return true
}
