package planner

import (
	"math"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

// A choice is some tables, as far as their price depends on them.
type choice struct {
	kinds []kind
	table.Format
}

func (c *choice) tables() (n float64) {
	for i := range c.kinds {
		n += c.kinds[i].allTables()
	}
	return n
}

// A kind is some parts that are alike.
type kind struct {
	shape
	parts    int
	width    float64 // the mean
	slotBits int
	fold     fold
	load     // of each table
}

func (k *kind) allTables() float64 { return float64(k.parts) * float64(k.tables()) }

// mostSlotBits is the most that the kind's masks can fill.
func (k *kind) mostSlotBits() int { return min(int(math.Ceil(k.maskBits(k.width))), table.MaxSlotBits) }

// A goal prices a choice of tables.
type goal interface {
	// limit is the cost of doing without tables.
	limit() float64
	// floor is a cost that no choice of so many tables and probes goes below.
	floor(tables, probes float64) float64
	// start gives the kinds slots to begin with, and reports whether any fit.
	start(c *choice) bool
	cost(c *choice) float64
}

// A tuner looks for the cheapest form of a choice.
type tuner struct {
	*model
	goal
}

func (t tuner) price(c *choice) float64 {
	for i := range c.kinds {
		k := &c.kinds[i]
		if k.width < 1 || k.slotBits < 0 || k.slotBits > table.MaxSlotBits || k.fold < unfolded || k.fold > overfilled {
			return math.Inf(1)
		}
		k.load = t.partLoad(k.shape, k.width, t.key(k.slotBits, k.fold), c.FilterBits())
	}
	return t.cost(c)
}

// walk makes a move in either direction for as long as that lowers the cost, which starts
// at least. It returns the cost that it reaches.
func (t tuner) walk(c *choice, least float64, move func(direction int)) float64 {
	for _, direction := range [...]int{1, -1} {
		for before := least; ; {
			move(direction)
			cost := t.price(c)
			if cost < least {
				least = cost
				continue
			}
			if move(-direction); least < before {
				return least
			}
			break
		}
	}
	return least
}

// walkKeys walks over the slots and folds of each kind.
func (t tuner) walkKeys(c *choice, least float64) float64 {
	for i := range c.kinds {
		k := &c.kinds[i]
		least = t.walk(c, least, func(direction int) { k.slotBits += direction })
		least = t.walk(c, least, func(direction int) { k.fold += fold(direction) })
	}
	return least
}

// walkWidths moves bits between two kinds. A slot that has all of a mask keeps it, if it can.
func (t tuner) walkWidths(c *choice, least float64, withSlots bool) float64 {
	if len(c.kinds) != 2 {
		return least
	}
	a, b := &c.kinds[0], &c.kinds[1]
	bits := math.Max(b.width/32, 1) * float64(min(a.parts, b.parts))
	return t.walk(c, least, func(direction int) {
		for _, k := range [...]*kind{a, b} {
			before := k.mostSlotBits()
			k.width += float64(direction) * bits / float64(k.parts)
			if direction = -direction; withSlots {
				k.slotBits += k.mostSlotBits() - before
			}
		}
	})
}

// divide shares the varying bits among the kinds so that their masks weigh the same.
func (t tuner) divide(c *choice) {
	var total float64
	for _, k := range c.kinds {
		total += float64(k.parts) / k.maskBits(1)
	}
	for i := range c.kinds {
		k := &c.kinds[i]
		k.width = float64(t.varying) / k.maskBits(1) / total
	}
}

// family deals the bits to the parts, and gives them balanced rows. It also returns the
// kind of each part.
func (c *choice) family(s *sample, d *Data) (*cover.Family, []*kind) {
	params := cover.Params{Bits: d.Bits, Balanced: true, Seed: d.Seed}
	var widths []float64
	var kinds []*kind
	for i := range c.kinds {
		k := &c.kinds[i]
		for range k.parts {
			params.Radii, widths, kinds = append(params.Radii, k.dimensions-1), append(widths, k.width), append(kinds, k)
		}
	}
	params.Positions = s.spread(widths)
	family, err := cover.New(params)
	if err != nil {
		panic("coverlsh: the planner chose an impossible family: " + err.Error())
	}
	return family, kinds
}

// familyChoice returns the caller's family as a choice, and the kind of each part.
func familyChoice(f *cover.Family) (c choice, kinds []*kind) {
	p := f.Params()
	c.kinds = make([]kind, 0, 32) // more than a part has dimensions, so they never move
	byRadius := map[int]*kind{}
	for i, radius := range p.Radii {
		k := byRadius[radius]
		if k == nil {
			c.kinds = append(c.kinds, kind{shape: shape{dimensions: p.Matrices*radius + 1}})
			k = &c.kinds[len(c.kinds)-1]
			byRadius[radius] = k
		}
		k.parts++
		k.width += (float64(max(len(p.Positions[i]), 1)) - k.width) / float64(k.parts)
		kinds = append(kinds, k)
	}
	return c, kinds
}

// layout returns the tables of a choice, for the caller's family or else for one of its own.
func (t tuner) layout(c *choice, kinds []*kind, s *sample, d *Data) *layout.Layout {
	family := d.Family
	if family == nil {
		family, kinds = c.family(s, d)
	}
	t.price(c) // a walk leaves the loads of the step that it took back
	keys := make([]layout.Key, len(kinds))
	for i, k := range kinds {
		keys[i] = t.key(k.slotBits, k.fold)
	}
	l := layout.New(family, keys, c.FilterBits(), t.density.LaneBits)
	for i, k := range kinds {
		if d.Family == nil {
			l.Parts[i].Share = k.share()
		}
		l.Parts[i].Run = float32(float64(d.Distinct) * math.Min(k.postings/k.probes, 1))
	}
	l.Attach(d.Bits)
	return l
}
