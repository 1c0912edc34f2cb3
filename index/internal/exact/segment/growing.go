package segment

import (
	"context"
	"math/rand/v2"

	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// spillSalt keeps chosen codes from crowding the buckets that others spill into.
var spillSalt = rand.Uint64()

// PlanGrowth plans a growing segment, from the codes that it will start with. The budget is that
// of the room. Its only error is the context's.
func PlanGrowth(ctx context.Context, codes []uint64, c Config, room planner.Room) (planner.GrowingPlan, error) {
	rows := len(codes) / rules.Words(c.Bits)
	data := planner.Data{Bits: c.Bits, Radius: c.Radius, Codes: codes, Rows: rows, Distinct: rows, Seed: c.Seed, Family: c.Family}
	room.Budget -= BareBytes(nil, rules.IDs{})
	return planner.ForGrowth(ctx, data, c.K, room)
}

// NewGrowing returns a growing segment without rows. The caller writes each row's code in Codes, and
// then has the tables take it, by Fill or by Insert. Before that it must Clear each table.
func NewGrowing(c Config, plan planner.GrowingPlan) *Segment {
	s := &Segment{Bits: c.Bits, Radius: c.Radius, K: c.K, Forced: plan.Forced, words: rules.Words(c.Bits)}
	s.Codes = memory.Uncleared[uint64](plan.Capacity * s.words)
	var size planner.Footprint
	if plan.Layout != nil {
		format := table.Format{Rows: plan.Capacity, Wide: plan.Wide}
		s.Layout = plan.Layout
		s.TableBytes = plan.Bytes
		s.Cost = plan.Cost
		s.buckets = table.NewGrowing(format, s.Layout.SlotBits(), spillSalt)
		s.store = &s.buckets.Store
		size.Arena = 4 * float64(len(s.store.Arena)/format.Words())
	}
	s.setCosts(plan.Rows, size)
	return s
}

// Capacity returns the number of rows that the segment has room for.
func (s *Segment) Capacity() int { return len(s.Codes) / s.words }

// TableCount returns the number of tables.
func (s *Segment) TableCount() int {
	if s.Layout == nil {
		return 0
	}
	return len(s.Layout.Tables)
}

// Clear empties one of some equal shares of a table of a growing segment.
func (s *Segment) Clear(table, share, shares int) { s.buckets.Clear(table, share, shares) }

// Fill has one table take the rows from first up to end, before any reader has the segment.
func (s *Segment) Fill(table, first, end int) {
	const batch = 256 // rows, whose buckets stay in the L1 cache
	for ; first < end; first += batch {
		s.sketches = memory.Resize(s.sketches, min(batch, end-first))
		s.Layout.Sketches.One(s.sketches, s.Codes[first*s.words:], table)
		s.buckets.Fill(table, s.sketches, first)
	}
}

// Insert has all tables take the next row, while readers may be at work on those before it.
func (s *Segment) Insert(row int) {
	if s.buckets == nil {
		return
	}
	s.sketches = memory.Resize(s.sketches, len(s.Layout.Tables))
	s.Layout.Sketches.All(s.sketches, s.Codes[row*s.words:])
	steps := s.buckets.Insert(s.sketches, row)
	if steps > 0 || s.excess > 0 {
		spills := min(s.costs.Spills(float64(steps)), s.costs.Scan)
		s.excess = max(s.excess+spills-tolerated*s.Cost, 0)
	}
}

const (
	// A lookup's spills may cost up to tolerated times what the plan expects of a whole query.
	tolerated = 2
	// buildCost is about what a frozen segment costs for each row and table.
	buildCost = 40
)

// Crowded reports whether a growing segment has outlived its plan. Copies of one code crowd its homes, and so
// do codes unlike those that it was planned for. The segment sums what a query for each new row would spend
// on spills beyond the plan, and is crowded once that would have paid for a frozen segment.
func (s *Segment) Crowded() bool {
	return s.excess > buildCost*float64(s.TableCount())*float64(s.Capacity())
}
