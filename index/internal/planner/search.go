package planner

import (
	"math"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/index/internal/layout"
)

const (
	// A part has at most 2^maxDimensions − 1 tables, probed with at most maxFlips.
	maxDimensions, maxFlips = 11, 3
	// Two shapes mix well only where their shares are close.
	maxShareGap = 2
	// mixSteps is how many proportions of two shapes are tried.
	mixSteps = 8
)

// A choice has parts of up to two shapes, which is enough to meet any radius
// exactly and to use up any budget.
type choice [2]struct {
	shape
	parts int
	width float64 // the mean
	load  load
}

func (c *choice) groups() []group {
	groups := make([]group, 0, len(c))
	for _, kind := range c {
		if kind.parts > 0 {
			groups = append(groups, group{kind.load, float64(kind.parts * kind.tables())})
		}
	}
	return groups
}

// search returns the cheapest choice that covers a radius, if any beats the limit.
func search(m *model, radius int, g goal) (best choice, ok bool) {
	needed := radius + 1
	var shapes []shape
	for dimensions := 1; dimensions <= maxDimensions; dimensions++ {
		for flips := range maxFlips + 1 {
			// A share beyond the radius is waste, and so is a part without bits.
			if s := (shape{dimensions, flips}); s.share() <= needed && needed/s.share() <= m.varying && g.allows(s, s.tables()) {
				shapes = append(shapes, s)
			}
		}
	}
	least := g.limit()
	try := func(a, b shape, partsB int) {
		var c choice
		c[0].shape, c[1].shape = a, b
		c[0].parts, c[1].parts = (needed-partsB*b.share()+a.share()-1)/a.share(), partsB
		if !g.allows(a, c[0].parts*a.tables()+partsB*b.tables()) {
			return
		}
		if cost := c.divide(m, radius, g, least); cost < least {
			best, least, ok = c, cost, true
		}
	}
	for _, a := range shapes {
		try(a, a, 0)
	}
	for i, a := range shapes {
		for j, b := range shapes {
			if gap := b.share() - a.share(); gap < 0 || gap > maxShareGap || (gap == 0 && j <= i) {
				continue
			}
			most := (needed - 1) / b.share()
			for step, last := 1, 0; step <= mixSteps && most > 0; step++ {
				// Go down to a count that leaves no share over, where one is near.
				parts := (most*step + mixSteps - 1) / mixSteps
				for parts > last && (needed-parts*b.share())%a.share() != 0 {
					parts--
				}
				if parts > last {
					try(a, b, parts)
					last = parts
				}
			}
		}
	}
	return best, ok
}

// hopeless is how many times dearer than the best a choice may start out and
// still have its widths tuned.
const hopeless = 4

// divide shares the varying bits between the two shapes, and returns the cost.
func (c *choice) divide(m *model, radius int, g goal, best float64) float64 {
	a, b := &c[0], &c[1]
	price := func(widthB float64) float64 {
		b.width, a.width = widthB, (float64(m.varying)-widthB*float64(b.parts))/float64(a.parts)
		if a.width < 1 || b.width < 1 {
			return math.Inf(1)
		}
		a.load, b.load = m.partLoad(a.shape, a.width, radius), m.partLoad(b.shape, b.width, radius)
		return g.cost(c.groups())
	}
	// Start from keys of equal length, and walk downhill.
	perKeyBitA, perKeyBitB := 1/a.keyBits(1), 1/b.keyBits(1)
	width := float64(m.varying) * perKeyBitB / (float64(a.parts)*perKeyBitA + float64(b.parts)*perKeyBitB)
	least := price(width)
	if b.parts == 0 || least > hopeless*best {
		return least
	}
	step := math.Max(width/32, 1) * math.Min(float64(a.parts)/float64(b.parts), 1)
	for _, step := range []float64{step, -step} {
		for cost := price(width + step); cost < least; cost = price(width + step) {
			width, least = width+step, cost
		}
	}
	return price(width)
}

// layout deals the bits to the parts, and gives them balanced rows.
func (c *choice) layout(s *sample, density layout.Density, d *Data) *layout.Layout {
	params := cover.Params{Bits: d.Bits, Balanced: true, Seed: d.Seed}
	var widths []float64
	var shares []int
	for _, kind := range c {
		for range kind.parts {
			params.Radii, widths, shares = append(params.Radii, kind.dimensions-1), append(widths, kind.width), append(shares, kind.share())
		}
	}
	params.Positions = s.spread(widths)
	family, err := cover.New(params)
	if err != nil {
		panic("coverlsh: the planner chose an impossible family: " + err.Error())
	}
	l := layout.New(family, density)
	for i, share := range shares {
		l.Parts[i].Share = share
	}
	return l
}
