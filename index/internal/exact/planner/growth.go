package planner

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

// A Room is the memory that a growing segment has to plan with.
type Room struct {
	Budget int64 // for its rows and tables
	// RowBytes is what it keeps for each row that it has room for, apart from the tables.
	RowBytes int64
	// Outgrown is the bytes of the segment that it replaces, which serves until it is ready.
	Outgrown int64
	// Least is the number of rows that it must have room for, which its capacity will exceed.
	Least int
}

// A GrowingPlan is a plan for rows that keep coming, until they reach its capacity.
type GrowingPlan struct {
	Plan
	Capacity int
	// Rows is the number that its costs are for.
	Rows int
	// Forced means that the tables are those of the caller's Family.
	Forced bool
	// Cramped means that a frozen segment would answer queries several times as fast.
	Cramped bool
}

const (
	// A growing segment should take at most heldRatio times the memory of a frozen one with the same
	// rows, and together with the one that it replaces at most peakRatio times.
	heldRatio, peakRatio = 2, 3
	// It may always take leastRatio times, which the same tables need.
	leastRatio = 1.7
	// The rows in the middle of a segment's life, over those at its start.
	midLife = 1.35
	// Those ratios do not hold back a segment below smallBytes.
	smallBytes = 512 << 10
	// A plan is cramped if its queries should take crampedRatio times as long as those of the frozen
	// one. Sound plans come out at two or three times, as they are priced for more rows.
	crampedRatio = 4.5
	// So is one for codes that have manyCopies each, and a scan of nearestScanRows where tables would find the nearest.
	manyCopies, nearestScanRows = 16, 16 << 10
	// MaxGrowingBytes is the most that a budget may be. It keeps the tables well within what they can address.
	MaxGrowingBytes = 2 * table.MaxGrowingWords
)

// ForGrowth returns the plan under which a code is checked and then added soonest, if more codes like
// those of d keep coming. It is tuned for the k nearest if k is positive. A Family that does not fit is
// passed over. The only error is the context's.
//
// It first plans a frozen segment, which says whether tables pay at all, for which radius, and how
// much memory is reasonable. It then prices the next two capacities: the greater is rebuilt less often.
func ForGrowth(ctx context.Context, d Data, k int, room Room) (GrowingPlan, error) {
	scan := GrowingPlan{Capacity: table.Capacity(room.Least), Rows: d.Rows}
	if d.Family == nil && k == 0 && !Worthwhile(d.Rows, d.Bits, d.Radius) {
		return scan, nil
	}
	d.hasCopies = true
	s := takeSample(&d)
	m := newModel(s, &d)
	budget := room.Budget - frozenRowBytes(&d, room)*int64(d.Rows)
	var frozen Plan
	var err error
	if k > 0 {
		frozen, err = forNearest(ctx, &d, s, k, budget)
	} else {
		frozen, err = forModel(&d, s, m, budget)
	}
	if ctx.Err() != nil {
		return scan, ctx.Err()
	}

	plan, hasTables := scan, false
	if err == nil && frozen.Layout != nil {
		radius := d.Radius
		if k > 0 && d.Family == nil {
			radius = min(max(d.Radius, frozen.Layout.Radius()), d.Bits-1)
		}
		plan, hasTables = growLike(&frozen, d, radius, s, m, room)
	}
	if !hasTables && d.Family != nil {
		d.Family = nil
		return ForGrowth(ctx, d, k, room)
	}
	if !hasTables {
		plan = scan
		plan.Cramped = frozen.Layout != nil && losesToFrozen(&frozen, d.Rows, k)
	}
	// Only a frozen segment has bit planes, and gives equal codes one posting.
	plan.Cramped = plan.Cramped || frozen.Planes || s.copies >= manyCopies
	return plan, nil
}

// frozenRowBytes returns what a frozen segment keeps for a row: its code, and its whole id unless
// the ids are consecutive, which is when the growing one keeps none.
func frozenRowBytes(d *Data, room Room) int64 {
	const idBytes = 8
	codeBytes := 8 * int64(rules.Words(d.Bits))
	if room.RowBytes == codeBytes {
		return codeBytes
	}
	return codeBytes + idBytes
}

// losesToFrozen reports whether a scan of the rows is far slower than a frozen plan that has tables.
func losesToFrozen(frozen *Plan, rows, k int) bool {
	if k > 0 { // the plan's cost is that of its furthest queries, and nearer ones gain far more
		return rows >= nearestScanRows
	}
	return frozen.costs.Scan > crampedRatio*frozen.Cost
}

// growLike returns the best growing tables for a radius, if any fit and beat a scan. They keep near
// the memory of the frozen plan, if any can. The model is for the radius of d.
func growLike(frozen *Plan, d Data, radius int, s *sample, m *model, room Room) (plan GrowingPlan, ok bool) {
	later := d
	later.Radius = radius
	later.Rows = int(midLife * float64(d.Rows))
	later.Distinct = later.Rows
	if radius != d.Radius {
		m = newModel(s, &later)
	}
	frozenBytes := float64(frozenRowBytes(&d, room)*int64(d.Rows) + frozen.Bytes)
	reasonable := min(heldRatio*frozenBytes, peakRatio*frozenBytes-float64(room.Outgrown))
	reasonable = max(reasonable, leastRatio*frozenBytes, smallBytes)

	near := table.Capacity(room.Least)
	far := table.Capacity(near)
	for _, budget := range slices.Compact([]int64{min(int64(reasonable), room.Budget), room.Budget}) {
		plan, ok = newGrowthGoal(&later, m, budget, room.RowBytes, near, d.Rows).plan(s, m, near, far)
		if ok {
			break
		}
	}
	plan.Cramped = plan.Cost > crampedRatio*frozen.Cost
	return plan, ok
}

// A growthGoal prices a choice of growing tables. The Rows of a choice are its capacity.
type growthGoal struct {
	*Data          // in the middle of the segment's life
	budget   int64 // for the rows too
	rowBytes int64 // for each row of the capacity
	overhead int64 // of each table, in its layout
	rebuilt  int   // the rows that the segment starts with
	cached   Costs // under no tables

	// The bytes of the rows, and of the smallest table, at the smaller capacity.
	leastRows, leastTable int64
}

func newGrowthGoal(d *Data, m *model, budget, rowBytes int64, capacity, rebuilt int) *growthGoal {
	return &growthGoal{
		Data:       d,
		budget:     budget - rounding(d),
		rowBytes:   rowBytes,
		overhead:   m.density.TableBytes(d.Bits),
		leastRows:  rowBytes * int64(capacity),
		leastTable: table.Format{Rows: capacity}.GrowingBytes(0),
		rebuilt:    rebuilt,
		cached:     NewCosts(d.Rows, rules.Words(d.Bits), Footprint{}),
	}
}

// plan returns the cheapest tables of either capacity, if any fit and beat a scan.
func (g *growthGoal) plan(s *sample, m *model, capacities ...int) (_ GrowingPlan, ok bool) {
	var formats []table.Format
	for _, rows := range capacities {
		formats = append(formats, table.Format{Rows: rows}, table.Format{Rows: rows, Wide: true})
	}
	t := tuner{m, g}
	var best choice
	var kinds []*kind
	if g.Family != nil {
		best, kinds, ok = t.fitFamily(g.Family, formats...)
	} else {
		best, ok = t.search(formats...)
	}
	if !ok {
		return GrowingPlan{}, false
	}
	p := GrowingPlan{Capacity: best.Rows, Rows: g.Rows, Forced: g.Family != nil}
	p.Plan = Plan{Layout: t.layout(&best, kinds, s, g.Data), Wide: best.Wide, Bytes: rounding(g.Data)}
	p.Cost, _ = g.estimate(&best)
	for _, each := range p.Layout.Tables {
		p.Bytes += best.GrowingBytes(each.SlotBits) + g.overhead
	}
	return p, true
}

// penalty makes twice the memory worth having only for a stream that is 10% faster.
func (g *growthGoal) penalty(bytes float64) float64 { return math.Pow(bytes, memoryExponent) }

// These are scanMargin and LookupShare for growing tables. They are more generous, since a scan's cost rises
// with every row that arrives, and a stream that keeps few of its codes has most of its queries late.
const growthMargin, growthLookupShare = 1.2, 0.4

func (g *growthGoal) limit() float64 {
	return growthMargin * g.cached.Scan * g.penalty(float64(g.budget))
}

func (g *growthGoal) floor(tables, probes float64) float64 {
	bytes := float64(g.leastRows) + tables*float64(g.leastTable)
	if bytes > float64(g.budget) {
		return math.Inf(1)
	}
	return (g.cached.Lookups(tables, probes) + upkeepShare*tables*insertCost) * g.penalty(bytes)
}

// start aims at buckets of one line, and doubles them until their rounding fits.
func (g *growthGoal) start(c *choice) bool {
	const tries = 4
	lines := int(float64(c.Rows) / table.MaxLoad / table.LinePlaces)
	oneLine := max(bits.Len(uint(lines+1))-1, 0)
	for most := oneLine; most > oneLine-tries && most >= 0; most-- {
		for i := range c.kinds {
			k := &c.kinds[i]
			k.slotBits = min(most, k.mostSlotBits())
			k.fold = filled
		}
		if g.bytes(c) <= float64(g.budget) {
			return true
		}
	}
	return false
}

// tableBytes returns the memory of a choice's tables.
func (g *growthGoal) tableBytes(c *choice) (bytes float64) {
	for i := range c.kinds {
		k := &c.kinds[i]
		bytes += k.allTables() * float64(c.GrowingBytes(k.slotBits)+g.overhead)
	}
	return bytes
}

func (g *growthGoal) bytes(c *choice) float64 {
	return g.tableBytes(c) + float64(g.rowBytes)*float64(c.Rows)
}

// estimate returns the cost of a query, and of its lookups alone.
func (g *growthGoal) estimate(c *choice) (all, lookups float64) {
	var probes, spills, postings, candidates float64
	n := float64(g.Distinct)
	for i := range c.kinds {
		k := &c.kinds[i]
		_, words := c.Buckets(k.slotBits)
		places := float64(words - 1)
		run := n * k.postings / k.probes
		steps := expectedSteps(run / places)
		own := k.allTables() * k.probes
		probes += own
		spills += own * steps
		postings += own * (min(run, places) + steps*places)
		candidates += k.allTables() * n * k.candidates
	}
	costs := NewCosts(g.Rows, rules.Words(g.Bits), Footprint{Arena: g.tableBytes(c) / float64(c.Words())})
	lookups = costs.Lookups(c.tables(), probes)
	all = lookups + (costs.Run+costs.Head)*probes + costs.Spills(spills) + costs.Posting*postings + costs.Candidates(candidates)
	return all, lookups
}

// expectedSteps returns about how many more buckets a probe reads, where the postings of its slot would
// on average fill the given share of its home. Those that spill share their buckets with others.
func expectedSteps(share float64) float64 {
	const sharing = 1.5
	cube := share * share * share
	return sharing * share * cube / (1 + cube)
}

// The times of a posting that is inserted beside readers, and of one that is filled in before them.
const insertCost, fillCost = 10, 8

// upkeep returns the cost of adding a code, with its share of the next rebuilding.
func (g *growthGoal) upkeep(c *choice) float64 {
	// A rebuild also pays for a row's id, and for each byte of memory that is too large to be reused.
	const rowCost, byteCost = 10, 0.4
	far := min(distance(g.tableBytes(c)), 1)
	words := float64(c.Words())
	insert := c.tables() * (g.cached.Table + insertCost + 10*far*(words-1))
	rebuild := rowCost + byteCost*min(2*far, 1)*g.bytes(c)/float64(g.rebuilt) + c.tables()*(g.cached.Table/2+fillCost+8*far*words)
	next := GrowAt * float64(c.Rows)
	return insert + rebuild*next/max(next-float64(g.rebuilt), 1)
}

// GrowAt is the share of its capacity at which a growing segment starts to build its successor. A greater
// one holds back a fast writer sooner, and a lesser one leaves too little memory for the tables to double.
const GrowAt = 0.94

// upkeepShare is the additions for each query. An index that is fed a stream is queried besides.
const upkeepShare = 0.7

func (g *growthGoal) cost(c *choice) float64 {
	bytes := g.bytes(c)
	if bytes > float64(g.budget) {
		return math.Inf(1)
	}
	all, lookups := g.estimate(c)
	all += upkeepShare * g.upkeep(c)
	excess := max((lookups-g.cached.Query)/growthLookupShare, all/growthMargin) / g.cached.Scan
	return aboveScan(all*g.penalty(bytes), excess, g.limit)
}
