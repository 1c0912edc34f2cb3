package layout

import (
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

// A Ladder lists the sweeps of all radii in the order in which a growing radius needs
// them, so that a search can go on from one radius to the next and repeat no probe.
//
// A greater radius lowers no part's share, so its filters pass all that those of a smaller
// one pass. The sweeps up to a rung therefore find every code within its radius, if each has
// the filter of that rung or of any higher one.
type Ladder struct {
	Rungs []Rung

	layout   *Layout
	visits   []visit
	filtered []atomic.Pointer[[]table.Sweep] // by rung
}

// A Rung is the sweeps that a radius needs, which are the ladder's first.
type Rung struct {
	Radius, Sweeps int
	Work
}

// rungGap spaces the rungs of large radii, each of which takes time to plan and memory to keep.
const rungGap = 64

// NewLadder returns a ladder that has a rung at the given radius, and ends where affordable
// first fails.
func (l *Layout) NewLadder(wanted int, affordable func(Work) bool) *Ladder {
	ladder, flipped := &Ladder{layout: l}, make([]int, len(l.Tables)) // the visits of each table so far
	var work Work
	for radius := 0; radius < len(l.schedules); {
		visits := l.visits(l.Shares(radius), radius)
		ok := visits != nil
		for _, v := range visits {
			if ok && v.flipped == flipped[v.table] {
				ladder.visits, ok = append(ladder.visits, v), l.add(&work, v)
				flipped[v.table]++
			}
		}
		if !ok || !affordable(work) {
			break
		}
		ladder.Rungs = append(ladder.Rungs, Rung{radius, len(ladder.visits), work})
		if next := radius + 1 + radius/rungGap; radius < wanted {
			radius = min(next, wanted)
		} else {
			radius = next
		}
	}
	ladder.filtered = make([]atomic.Pointer[[]table.Sweep], len(ladder.Rungs))
	return ladder
}

// Above returns the lowest rung that covers a radius, or the number of rungs if none does.
func (l *Ladder) Above(radius int) int {
	rung := min(radius, len(l.Rungs))
	for rung > 0 && l.Rungs[rung-1].Radius >= radius {
		rung--
	}
	return rung
}

// Sweeps returns those up to a rung, with its filters. It makes them on first use.
func (l *Ladder) Sweeps(rung int) []table.Sweep {
	if made := l.filtered[rung].Load(); made != nil {
		return *made
	}
	r := l.Rungs[rung]
	sweeps := l.layout.sweeps(l.visits[:r.Sweeps], l.layout.Shares(r.Radius), r.Radius)
	l.filtered[rung].Store(&sweeps)
	return sweeps
}
