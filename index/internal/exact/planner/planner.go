// Package planner picks the tables of an index or a join from a sample of the
// codes, a model of their collisions, and the costs of the back end. Whatever it
// picks covers the radius, so its mistakes cost time and never a match.
package planner

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/override"
)

// Data is what a plan is for.
type Data struct {
	Bits, Radius int
	Codes        []uint64
	Rows         int
	Skip         []uint64 // nil, or a set bit for each row that repeats another
	Distinct     int      // the rows that are not skipped
	Seed         uint64
	Family       *cover.Family    // nil leaves the choice to the planner
	Override     *override.Tables // likewise

	hasCopies bool // the rows may repeat each other, though none is skipped
}

// A Plan is a set of tables. Without a Layout, it is a scan.
type Plan struct {
	Layout *layout.Layout
	Wide   bool    // the size of a posting
	Bytes  int64   // of tables and layout, at most
	Cost   float64 // of a query
	Planes bool    // whether scans get bit planes, which come on top of Bytes

	costs Costs // under the tables
}

// Worthwhile reports whether any tables could beat a scan. Where none could, the
// caller need not look for equal codes or ask for a plan.
func Worthwhile(rows, bits, radius int) bool {
	c := NewCosts(rows, rules.Words(bits), Footprint{})
	return radius < bits/2+1 && c.Lookups(1, float64(radius+1))-c.Query <= LookupShare*c.Scan
}

// ForQueries returns the plan with the fastest queries whose tables fit budget. The
// only error is for a Family that does not fit.
func ForQueries(d *Data, budget int64) (Plan, error) {
	return forRadius(d, takeSample(d), budget)
}

func forRadius(d *Data, s *sample, budget int64) (Plan, error) {
	return forModel(d, s, newModel(s, d), budget)
}

// rounding bounds what the allocator adds to a segment's large arrays: an eighth or a page of each.
func rounding(d *Data) int64 { return min(int64(len(d.Codes)), 5*8<<10) }

func forModel(d *Data, s *sample, m *model, budget int64) (Plan, error) {
	rounding := rounding(d)
	g := &queryGoal{Data: d, budget: budget - rounding, overhead: m.density.TableBytes(d.Bits),
		cached: NewCosts(d.Rows, rules.Words(d.Bits), Footprint{})}
	t, formats := tuner{m, g}, []table.Format{{Rows: d.Rows}, {Rows: d.Rows, Wide: true}}
	g.least = formats[0].Bytes(d.Distinct, 0) + g.overhead
	var best choice
	var kinds []*kind
	var ok bool
	switch {
	case d.Family != nil:
		if best, kinds, ok = t.fitFamily(d.Family, formats...); !ok {
			return Plan{}, familyTooLarge(d.Family, g.least, budget)
		}
	case d.Override != nil:
		best, ok = t.overridden(d)
	default:
		best, ok = t.search(formats...)
	}
	if !ok {
		return Plan{}, nil
	}
	p := Plan{Layout: t.layout(&best, kinds, s, d), Wide: best.Wide, Bytes: rounding, costs: g.costs(&best)}
	p.Cost, _ = g.estimate(&best)
	for _, each := range p.Layout.Tables {
		p.Bytes += best.Bytes(d.Distinct, each.SlotBits) + g.overhead
	}
	return p, nil
}

type queryGoal struct {
	*Data
	budget   int64
	overhead int64 // of each table, in its layout
	least    int64 // the bytes of the smallest table
	cached   Costs // under no tables
}

// scanMargin is how much faster than a scan tables must promise to be. They cost
// memory and building, and their estimate is the less certain.
const scanMargin = 0.85

func (g *queryGoal) limit() float64 {
	return scanMargin * g.cached.Scan * g.penalty(float64(g.budget), float64(g.budget)/float64(g.least))
}

// memoryExponent makes twice the memory worth having only for a query that is 10% faster.
const memoryExponent = 0.15

// penalty weighs the tables' memory and their building. Sorting a posting counts for as much
// as eight bytes.
func (g *queryGoal) penalty(bytes, tables float64) float64 {
	const sortBytes = 8
	return math.Pow(bytes+sortBytes*tables*float64(g.Distinct), memoryExponent)
}

func (g *queryGoal) floor(tables, probes float64) float64 {
	bytes := tables * float64(g.least)
	if bytes > float64(g.budget) {
		return math.Inf(1)
	}
	return g.cached.Lookups(tables, probes) * g.penalty(bytes, tables)
}

// start aims at runs of about a cache line, and lengthens them until the directories fit.
func (g *queryGoal) start(c *choice) bool {
	const runBits = 4
	for most := max(bits.Len(uint(g.Distinct))-runBits, 0); most >= 0; most-- {
		for i := range c.kinds {
			k := &c.kinds[i]
			k.slotBits, k.fold = min(most, k.mostSlotBits()), filled
		}
		if size := g.footprint(c); size.Directory+size.Arena <= float64(g.budget) {
			return true
		}
	}
	return false
}

// footprint counts what is not in the directory as arena.
func (g *queryGoal) footprint(c *choice) (size Footprint) {
	for i := range c.kinds {
		k := &c.kinds[i]
		directory := int64(4) << k.slotBits
		size.Directory += k.allTables() * float64(directory)
		size.Arena += k.allTables() * float64(c.Bytes(g.Distinct, k.slotBits)+g.overhead-directory)
	}
	return size
}

func (g *queryGoal) costs(c *choice) Costs {
	size := g.footprint(c)
	size.Arena /= float64(c.Words())
	return NewCosts(g.Rows, rules.Words(g.Bits), size)
}

// estimate returns the cost of a query, and of its lookups alone.
func (g *queryGoal) estimate(c *choice) (all, lookups float64) {
	var probes, runs, postings, candidates float64
	for i := range c.kinds {
		k, n := &c.kinds[i], float64(g.Distinct)
		count, own := k.allTables(), n*k.postings
		probes, postings, candidates = probes+count*k.probes, postings+count*own, candidates+count*n*k.candidates
		runs += count * k.probes * own / (own + k.probes)
	}
	costs := g.costs(c)
	lookups = costs.Lookups(c.tables(), probes)
	return lookups + costs.Run*runs + costs.Posting*postings + costs.Candidates(candidates), lookups
}

func (g *queryGoal) cost(c *choice) float64 {
	size := g.footprint(c)
	bytes := size.Directory + size.Arena
	if bytes > float64(g.budget) {
		return math.Inf(1)
	}
	all, lookups := g.estimate(c)
	excess := max((lookups-g.cached.Query)/LookupShare, all/scanMargin) / g.cached.Scan
	return aboveScan(all*g.penalty(bytes, c.tables()), excess, g.limit)
}

// aboveScan returns the price of a choice that costs excess times the most at which it would beat a scan.
// What is no better than a scan stays above the limit, on a slope that a walk can follow.
func aboveScan(price, excess float64, limit func() float64) float64 {
	if excess > 1 {
		return math.Max(price, excess*limit())
	}
	return price
}

// fitFamily finds the best keys and format for the caller's family, and returns the kind of
// each of its parts. It reports whether any fit.
func (t tuner) fitFamily(f *cover.Family, formats ...table.Format) (best choice, kinds []*kind, ok bool) {
	var least float64
	for _, format := range formats {
		c, each := familyChoice(f)
		if c.Format = format; !t.start(&c) {
			continue
		}
		if cost := t.walkKeys(&c, t.price(&c)); !ok || cost < least {
			best, kinds, least, ok = c, each, cost, true
		}
	}
	return best, kinds, ok
}

// overridden returns the choice of a test or benchmark, and whether it fits.
func (t tuner) overridden(d *Data) (choice, bool) {
	c := choice{Format: table.Format{Rows: d.Rows, Wide: d.Override.Wide}}
	if len(d.Override.Kinds) == 0 {
		return c, false
	}
	for _, k := range d.Override.Kinds {
		c.kinds = append(c.kinds, kind{shape: shape{k.Dimensions, k.Flips}, parts: k.Parts, slotBits: k.SlotBits, fold: fold(k.Fold)})
	}
	t.divide(&c)
	return c, !math.IsInf(t.walkWidths(&c, t.price(&c), false), 1)
}

func familyTooLarge(f *cover.Family, tableBytes, budget int64) error {
	return fmt.Errorf("%w: the family's %d tables need about %s, and the budget leaves %s; use a family with more parts, leave Family nil, or raise MaxMemory",
		rules.ErrTooLarge, f.Len(), memory.Size(int64(f.Len())*tableBytes), memory.Size(max(budget, 0)))
}
