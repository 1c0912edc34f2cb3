package planner

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/layout"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/table"
)

// ForJoin returns the layout with the fastest join, or nil if a scan is faster.
// A scan would compare the given number of pairs. The only error is for a Family
// whose masks do not fit budget.
func ForJoin(d *Data, pairs float64, budget int64) (*layout.Layout, error) {
	s := takeSample(d)
	m := newModel(s, d.Radius)
	var l *layout.Layout
	if d.Family != nil {
		density := s.density(d.Bits)
		if each := density.TableBytes(d.Bits); int64(d.Family.Len())*each > budget {
			return nil, familyTooLarge(d.Family, each, budget)
		}
		l = layout.New(d.Family, density)
	} else if best, ok := search(m, d.Radius, &joinGoal{d, pairs}); ok {
		l = best.layout(s, m.density, d)
	} else {
		return nil, nil
	}
	l.Attach(d.Bits)
	return l, nil
}

type joinGoal struct {
	*Data
	pairs float64
}

func (g *joinGoal) limit() float64 {
	return g.pairs / float64(g.Rows) * NewCosts(g.Rows, setup.Words(g.Bits), Footprint{}).ScanShared
}

// allows keeps to single probes, as a join pays for tables in time, not memory.
func (g *joinGoal) allows(s shape, tables int) bool {
	return s.flips == 0 && float64(tables)*float64(g.Rows)*joinSort < g.limit()
}

func (g *joinGoal) cost(groups []group) (total float64) {
	c, n := NewCosts(g.Rows, setup.Words(g.Bits), Footprint{}), float64(g.Distinct)
	for _, t := range groups {
		strangers := math.Ldexp(1, -min(table.GroupSlotBits(g.Distinct), int(t.keyBits)+4))
		run := n * (t.postings + strangers)
		total += t.tables * (n*(joinSort+2*c.Table+joinProbe*run/(run+2)) +
			g.pairs*((t.postings+strangers)*c.Posting+(t.candidates+strangers*t.strangerPass)*2*c.Candidate))
	}
	return total
}
