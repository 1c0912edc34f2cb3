// Package segment is an exact Hamming index over rows: the codes, and the tables and bit planes
// that the planner chose for them, if any.
//
// A frozen segment is built at once, has its ids, and never changes. A growing one has room for more
// codes, and takes them one at a time while readers search it. A search goes through a [View], which
// says how many of the rows it may see, and takes the same stages in both kinds.
package segment

import (
	"context"
	"fmt"
	"sync"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
	"github.com/coverlsh/coverlsh/index/internal/exact/twins"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
	"github.com/coverlsh/coverlsh/internal/override"
)

// A Segment is frozen or growing. A frozen one has its rows in order of id, and its exported fields are
// stored in files. A growing one has no IDs, Tables, Twins or Planes.
type Segment struct {
	Bits, Radius int
	K            int // for which Nearest was planned, or zero
	Codes        []uint64
	IDs          rules.IDs

	// Without a Layout, the segment has no tables and every query scans it.
	Layout *layout.Layout
	Tables *table.Set
	Twins  twins.Set
	Planes *planes.Set // of all the rows, for scans; or nil
	// Forced has queries at the built radius start on the tables, even if the model
	// expects a scan to be faster: the caller chose them.
	Forced bool
	// TableBytes bounds the memory of Layout and Tables, and Cost estimates a query
	// at Radius, in the unit of planner.Costs.
	TableBytes int64
	Cost       float64

	buckets  *table.Growing // in place of Tables, in a growing segment
	store    *table.Store   // of either
	sketches []uint64       // the scratch space of a growing segment's writer
	excess   float64        // see Crowded

	words  int
	costs  planner.Costs
	perRow float64 // 1 over the number of rows that the costs are for
	ladder func() *ladder
}

// Config says how to build a segment.
type Config struct {
	Bits, Radius int
	K            int
	Budget       int64 // for everything that the segment holds
	Workers      int
	Seed         uint64
	Family       *cover.Family
	Progress     func(done, total int) // may be nil
}

// A Draft is a segment that is planned, and lacks only its tables.
type Draft struct {
	*Segment
	Plan planner.Plan

	config Config
	skip   []uint64
}

// BareBytes returns the memory of a segment without tables.
func BareBytes(codes []uint64, ids rules.IDs) int64 {
	const structures = 1024
	return structures + 8*int64(len(codes)) + ids.Bytes()
}

// Prepare plans a segment, which will keep codes and ids. If they alone are over
// the budget, the plan is a scan.
func Prepare(ctx context.Context, codes []uint64, ids rules.IDs, c Config) (*Draft, error) {
	d := &Draft{Segment: &Segment{Bits: c.Bits, Radius: c.Radius, K: c.K, Codes: codes, IDs: ids}, config: c}
	room, rows, chosen := c.Budget-d.Bytes(), ids.Rows, override.From(ctx)
	d.Forced = c.Family != nil || chosen != nil
	if !d.Forced && (room < 4*int64(rows) || (c.K == 0 && !planner.Worthwhile(rows, c.Bits, c.Radius))) {
		return d, ctx.Err()
	}
	var equal twins.Set
	// The search for equal codes must fit in a build's peak. With less room, copies get postings of their own.
	sorting := 4 * int64(len(ids.List)) // the garbage that sorting them may have left
	if d.Bytes()+sorting+twins.PeakBytes(rows) <= limits.BuildPeak(c.Budget) {
		var err error
		if equal, d.skip, err = twins.Find(ctx, codes, rules.Words(c.Bits), 0, c.Workers); err != nil {
			return nil, err
		}
	}
	data := &planner.Data{Bits: c.Bits, Radius: c.Radius, Codes: codes, Rows: rows,
		Skip: d.skip, Distinct: rows - len(equal.Rows), Seed: c.Seed, Family: c.Family, Override: chosen}
	var err error
	if c.K > 0 {
		d.Plan, err = planner.ForNearest(ctx, data, c.K, room-equal.Bytes())
	} else {
		d.Plan, err = planner.ForQueries(data, room-equal.Bytes())
	}
	if err != nil {
		return nil, err
	}
	if d.Plan.Layout != nil {
		d.Layout, d.Twins, d.TableBytes, d.Cost = d.Plan.Layout, equal, d.Plan.Bytes, d.Plan.Cost
	}
	if d.Plan.Planes || (chosen != nil && chosen.Planes) {
		d.Planes = &planes.Set{Bits: c.Bits, Rows: rows} // enough for Bytes, until Finish
	}
	return d, ctx.Err()
}

// Finish builds the tables. Its only error is the context's.
func (d *Draft) Finish(ctx context.Context) (*Segment, error) {
	s, done := d.Segment, 0
	var slotBits []uint8
	if s.Layout != nil {
		slotBits = s.Layout.SlotBits()
	}
	step := func() {
		if done++; d.config.Progress != nil {
			d.config.Progress(done, len(slotBits)+1)
		}
	}
	if s.Planes != nil {
		var err error
		if s.Planes, err = planes.Build(ctx, s.Codes, nil, s.Bits, true, d.config.Workers); err != nil {
			return nil, err
		}
	}
	step()
	if s.Layout != nil {
		in := s.Layout.Input(s.Codes, rules.Words(s.Bits), d.skip, len(s.Twins.Rows))
		var err error
		if s.Tables, err = table.Build(ctx, in, slotBits, d.Plan.Wide, d.config.Workers, step); err != nil {
			return nil, err
		}
	}
	if err := s.Attach(); err != nil {
		panic("coverlsh: " + err.Error())
	}
	return s, nil
}

// Build is Prepare and Finish.
func Build(ctx context.Context, codes []uint64, ids rules.IDs, c Config) (*Segment, error) {
	d, err := Prepare(ctx, codes, ids, c)
	if err != nil {
		return nil, err
	}
	return d.Finish(ctx)
}

// Attach makes a segment usable once its exported fields are filled in, and its
// layout and tables attached. It checks the sizes that queries rely on.
func (s *Segment) Attach() error {
	s.words = rules.Words(s.Bits)
	rows := s.IDs.Rows
	if int64(len(s.Codes)) != int64(rows)*int64(s.words) || (s.IDs.List != nil && len(s.IDs.List) != rows) {
		return fmt.Errorf("%d words of codes and %d ids for %d rows", len(s.Codes), len(s.IDs.List), rows)
	}
	if marks := len(s.Twins.Marks); marks != 0 && marks != (rows+31)/32 {
		return fmt.Errorf("%d words of marks for %d rows", marks, rows)
	}
	if s.Layout != nil && len(s.Layout.Tables) != len(s.Tables.SlotBits) {
		return fmt.Errorf("%d masks for %d tables", len(s.Layout.Tables), len(s.Tables.SlotBits))
	}
	var tables planner.Footprint
	if s.Layout != nil {
		s.store = &s.Tables.Store
		tables = planner.Footprint{Directory: 4 * float64(len(s.Tables.Directory)), Arena: 4 * float64(len(s.Tables.Arena)/s.Tables.Words())}
	}
	s.setCosts(rows, tables)
	return nil
}

// setCosts prepares for searches of about the given number of rows, under tables of the given size.
func (s *Segment) setCosts(rows int, tables planner.Footprint) {
	s.costs = planner.NewCosts(rows, s.words, tables)
	s.perRow = 1 / float64(max(rows, 1))
	s.ladder = sync.OnceValue(s.makeLadder)
	if s.Layout == nil {
		s.Cost = s.costs.Scan
	} else {
		s.Layout.Schedule(s.Radius)
	}
}

// Bytes bounds the memory held.
func (s *Segment) Bytes() int64 {
	bytes := BareBytes(s.Codes, s.IDs) + s.Twins.Bytes() + s.TableBytes
	if s.Planes != nil {
		bytes += planes.Bytes(s.IDs.Rows, s.Bits)
	}
	return bytes
}

// TableRadius returns the radius that the tables were planned for.
func (s *Segment) TableRadius() int {
	if s.K > 0 && !s.Forced {
		return min(max(s.Radius, s.Layout.Radius()), s.Bits-1)
	}
	return s.Radius
}

// Speedup returns the cost of a scan over that of a query. It works on a Draft too.
func (s *Segment) Speedup() float64 {
	if s.Layout == nil || s.Cost <= 0 {
		return 1
	}
	if s.buckets != nil {
		return s.costs.Scan / s.Cost
	}
	return planner.NewCosts(s.IDs.Rows, rules.Words(s.Bits), planner.Footprint{}).Scan / s.Cost
}

// Wide reports whether the segment has tables whose postings are wide.
func (s *Segment) Wide() bool { return s.store != nil && s.store.Wide }
