package planner

import (
	"math"
	"math/bits"

	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

// ForJoin returns the layout with the fastest join on wide postings, or nil if a scan is
// faster. A scan would compare the given number of pairs. The only error is for a Family
// whose masks do not fit budget.
func ForJoin(d *Data, pairs float64, budget int64) (*layout.Layout, error) {
	s := takeSample(d)
	t := tuner{newModel(s, d), &joinGoal{d, pairs, NewCosts(d.Rows, rules.Words(d.Bits), Footprint{})}}
	format := table.Format{Rows: d.Rows, Wide: true}
	if d.Family != nil {
		if each := t.density.TableBytes(d.Bits); int64(d.Family.Len())*each > budget {
			return nil, familyTooLarge(d.Family, each, budget)
		}
		best, kinds, _ := t.fitFamily(d.Family, format)
		return t.layout(&best, kinds, s, d), nil
	}
	if best, ok := t.search(format); ok {
		return t.layout(&best, nil, s, d), nil
	}
	return nil, nil
}

type joinGoal struct {
	*Data
	pairs float64
	costs Costs
}

func (g *joinGoal) limit() float64 { return g.pairs / float64(g.Rows) * g.costs.ScanShared }

// floor keeps to single probes, as a join pays for tables in time, not memory.
func (g *joinGoal) floor(tables, probes float64) float64 {
	if probes > tables {
		return math.Inf(1)
	}
	return tables * float64(g.Distinct) * joinSort
}

// start gives a table about one slot a posting.
func (g *joinGoal) start(c *choice) bool {
	for i := range c.kinds {
		k := &c.kinds[i]
		k.slotBits, k.fold = min(bits.Len(uint(g.Distinct)), k.mostSlotBits()), filled
	}
	return true
}

func (g *joinGoal) cost(c *choice) (total float64) {
	n := float64(g.Distinct)
	for i := range c.kinds {
		k := &c.kinds[i]
		run := n * k.postings
		total += k.allTables() * (math.Ldexp(joinSlot, k.slotBits) + n*(joinSort+g.costs.Table+joinProbe*run/(run+2)) +
			g.pairs*(k.postings*g.costs.Posting+k.candidates*joinCandidate+k.matches*joinMatch))
	}
	return total
}
