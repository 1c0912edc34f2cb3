// Package planner picks the tables of an index or a join from a sample of the
// codes, a model of their collisions, and the costs of the back end. Whatever it
// picks covers the radius, so its mistakes cost time and never a match.
package planner

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/index/internal/layout"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/table"
)

// Data is what a plan is for.
type Data struct {
	Bits, Radius int
	Codes        []uint64
	Rows         int
	Skip         []uint64 // nil, or a set bit for each row that repeats another
	Distinct     int      // the rows that are not skipped
	Seed         uint64
	Family       *cover.Family // nil leaves the choice to the planner
}

// A Plan is a set of tables. Without a Layout, it is a scan.
type Plan struct {
	Layout   *layout.Layout
	Shapes   []table.Shape
	Filtered bool
	Bytes    int64   // of tables and layout, at most
	Cost     float64 // of a query
}

// Worthwhile reports whether any tables could beat a scan. Where none could, the
// caller need not look for equal codes or ask for a plan.
func Worthwhile(rows, bits, radius int) bool {
	c := NewCosts(rows, setup.Words(bits), Footprint{})
	return radius < bits/2+1 && c.Lookups(1, float64(radius+1)) <= LookupShare*c.Scan
}

// ForQueries returns the plan with the fastest queries whose tables fit budget. The
// only error is for a Family that does not fit.
func ForQueries(d *Data, budget int64) (Plan, error) {
	s := takeSample(d)
	goal := &queryGoal{Data: d, model: newModel(s, d.Radius), budget: budget}
	if d.Family != nil {
		return goal.fitFamily(s)
	}
	best, ok := search(goal.model, d.Radius, goal)
	if !ok {
		return Plan{}, nil
	}
	l := best.layout(s, goal.model.density, d)
	fit := goal.fit(best.groups())
	return goal.plan(l, fit, goal.model.density), nil
}

// A group is some tables with the same load.
type group struct {
	load
	tables float64
}

// A goal prices a choice of tables.
type goal interface {
	// limit is the cost of doing without tables.
	limit() float64
	// allows reports whether parts of a shape are worth a look, if it takes the given
	// number of tables to cover the radius with them.
	allows(s shape, tables int) bool
	cost(groups []group) float64
}

type queryGoal struct {
	*Data
	model  *model
	budget int64
}

// scanMargin is how much faster than a scan tables must promise to be. They cost
// memory and building, and their estimate is the less certain.
const scanMargin = 0.85

func (g *queryGoal) limit() float64 {
	return scanMargin * NewCosts(g.Rows, setup.Words(g.Bits), Footprint{}).Scan
}

func (g *queryGoal) allows(_ shape, tables int) bool {
	return 4*float64(tables)*float64(g.Distinct) <= float64(g.budget)
}

// tablePenalty makes twice the tables worth their memory and building only for
// a query that is 10% faster.
const tablePenalty = 0.15

func (g *queryGoal) cost(groups []group) float64 {
	f := g.fit(groups)
	if f.lookups > LookupShare*f.scan || f.cost > scanMargin*f.scan {
		return math.Inf(1)
	}
	// The penalty ranks the choices, and is scaled so as never to favour the scan.
	return f.cost * math.Pow(float64(f.bytes)/float64(g.budget), tablePenalty)
}

// A fit is the best form of some tables within the budget.
type fit struct {
	slotBits            int
	filtered            bool
	bytes               int64
	cost, lookups, scan float64
}

// fit gives up slots first, which lengthens runs, and then the filter words.
func (g *queryGoal) fit(groups []group) fit {
	best, n := fit{cost: math.Inf(1)}, float64(g.Distinct)
	size := bits.Len(uint(g.Distinct))
	overhead := g.model.density.TableBytes(g.Bits)
	for _, filtered := range []bool{true, false} {
		for _, slotBits := range []int{size - 2, size - 4, size - 6} {
			f := fit{slotBits: max(slotBits, 0), filtered: filtered}
			var tables, probes, runs, postings, candidates, bytes, directory float64
			for _, t := range groups {
				shape := table.NewShape(g.Distinct, int(math.Ceil(t.keyBits)), f.slotBits)
				bytes += t.tables * float64(shape.Bytes(g.Distinct, filtered)+overhead)
				directory += t.tables * float64(shape.DirectoryLen()) * float64(table.BucketBytes)
				strangers := t.probes * n / float64(int64(1)<<shape.SlotBits)
				own := n*t.postings + strangers
				tables, probes, postings = tables+t.tables, probes+t.tables*t.probes, postings+t.tables*own
				runs += t.tables * t.probes * own / (own + t.probes)
				candidates += t.tables * (n*t.candidates + strangers*t.strangerPass)
			}
			if bytes > float64(g.budget) {
				continue
			}
			if !filtered {
				candidates = postings
			}
			f.bytes = int64(bytes)
			c := NewCosts(g.Rows, setup.Words(g.Bits), Footprint{directory, bytes - directory})
			f.scan, f.lookups = c.Scan, c.Lookups(tables, probes)
			f.cost = f.lookups + c.Run*runs + c.Posting*postings + c.Candidate*candidates
			if f.cost < best.cost {
				best = f
			}
			break
		}
	}
	return best
}

// plan sizes the tables of a layout. Masks differ in weight from their mean, so
// it gives up slots if the real sizes are over the budget.
func (g *queryGoal) plan(l *layout.Layout, f fit, density layout.Density) Plan {
	p := Plan{Layout: l, Filtered: f.filtered, Cost: f.cost, Shapes: make([]table.Shape, len(l.Tables)), Bytes: math.MaxInt64}
	for slotBits := f.slotBits; p.Bytes > g.budget; slotBits-- {
		if slotBits < 0 {
			return Plan{}
		}
		p.Bytes = 0
		for i, t := range l.Tables {
			p.Shapes[i] = table.NewShape(g.Distinct, t.KeyLanes, slotBits)
			p.Bytes += p.Shapes[i].Bytes(g.Distinct, p.Filtered) + density.TableBytes(g.Bits)
		}
	}
	first := 0
	for i := range l.Parts {
		// Lanes understate a folded key's bits, which errs towards long runs.
		collide := g.model.pattern[min(l.Tables[first].KeyLanes, len(g.model.pattern)-1)][0]
		l.Parts[i].Run = float32(float64(g.Distinct) * math.Min(collide+math.Ldexp(1, -int(p.Shapes[first].SlotBits)), 1))
		first += 1<<l.Parts[i].Dimensions - 1
	}
	l.Attach(g.Bits)
	return p
}

// fitFamily plans the tables of the caller's family.
func (g *queryGoal) fitFamily(s *sample) (Plan, error) {
	g.model.density = s.density(g.Bits)
	p := g.Family.Params()
	var groups []group
	for i, positions := range p.Positions {
		kind := shape{dimensions: p.Matrices*p.Radii[i] + 1}
		keyBits := int(kind.keyBits(float64(len(positions))))
		groups = append(groups, group{g.model.tableLoad(min(keyBits, len(g.model.pattern)-1), len(positions), p.Radii[i]+1, 0, g.Radius), float64(kind.tables())})
	}
	if f := g.fit(groups); !math.IsInf(f.cost, 1) {
		if plan := g.plan(layout.New(g.Family, g.model.density), f, g.model.density); plan.Layout != nil {
			return plan, nil
		}
	}
	each := table.NewShape(g.Distinct, layout.Lanes, bits.Len(uint(g.Distinct))-6).Bytes(g.Distinct, false) + g.model.density.TableBytes(g.Bits)
	return Plan{}, familyTooLarge(g.Family, each, g.budget)
}

func familyTooLarge(f *cover.Family, tableBytes, budget int64) error {
	return fmt.Errorf("%w: the family's %d tables need about %s, and the budget leaves %s; use a family with more parts, leave Family nil, or raise MaxMemory",
		setup.ErrTooLarge, f.Len(), setup.Size(int64(f.Len())*tableBytes), setup.Size(max(budget, 0)))
}
