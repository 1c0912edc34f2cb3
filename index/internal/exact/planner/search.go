package planner

import (
	"cmp"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

const (
	// A part has at most 2^maxDimensions − 1 tables.
	maxDimensions = 11
	// Two shapes mix well only where their shares are close.
	maxShareGap = 2
	// mixSteps is how many proportions of two shapes are tried.
	mixSteps = 8
	// hopeless is how many times dearer than the best a choice may start out and still be tuned.
	hopeless = 4
)

// search returns the cheapest choice that covers the radius in one of the formats, if any
// beats the limit. Parts of up to two shapes are enough to meet any radius exactly, and to
// use up any budget.
func (t tuner) search(formats ...table.Format) (best choice, ok bool) {
	least := t.limit()
	var room [2]kind
	for _, m := range t.mixes() {
		if m.floor >= least {
			break
		}
		for _, format := range formats {
			c := choice{room[:0], format}
			for i, parts := range m.parts {
				if parts > 0 {
					c.kinds = append(c.kinds, kind{shape: m.shapes[i], parts: parts})
				}
			}
			if t.divide(&c); !t.start(&c) {
				continue
			}
			if cost := t.tune(&c, hopeless*least); cost < least {
				best, least, ok = choice{append(best.kinds[:0], c.kinds...), format}, cost, true
			}
		}
	}
	return best, ok
}

// tune walks downhill from a started choice unless it costs more than limit, and returns
// the cost that it reaches.
func (t tuner) tune(c *choice, limit float64) float64 {
	least := t.price(c)
	for before := limit; least < before; limit /= 2 {
		before = math.Min(least, limit/2)
		least = t.walkKeys(c, t.walkWidths(c, t.walkWidths(c, least, true), false))
	}
	return least
}

// A mix is parts of one or two shapes whose shares cover the radius.
type mix struct {
	shapes [2]shape
	parts  [2]int
	floor  float64 // under its cost
}

// mixes returns those that may beat the limit, with the lowest floor first.
func (t tuner) mixes() (all []mix) {
	// Flips in fewer bits than these would read a large share of any table.
	const leastSlotBits = 8
	needed, limit := t.radius+1, t.limit()
	probes := func(s shape) (n float64) {
		for f := range s.flips + 1 {
			n += layout.Choose(leastSlotBits, f)
		}
		return n * float64(s.tables())
	}
	var shapes []shape
	for dimensions := 1; dimensions <= maxDimensions; dimensions++ {
		for flips := range layout.MaxFlips + 1 {
			// A share beyond the radius is waste, and so is a part without bits.
			if s := (shape{dimensions, flips}); s.share() <= needed && needed/s.share() <= t.varying && t.floor(float64(s.tables()), probes(s)) < limit {
				shapes = append(shapes, s)
			}
		}
	}
	add := func(a, b shape, partsB int) {
		partsA := (needed - partsB*b.share() + a.share() - 1) / a.share()
		tables := float64(partsA*a.tables() + partsB*b.tables())
		if floor := t.floor(tables, float64(partsA)*probes(a)+float64(partsB)*probes(b)); floor < limit {
			all = append(all, mix{[2]shape{a, b}, [2]int{partsA, partsB}, floor})
		}
	}
	for i, a := range shapes {
		add(a, a, 0)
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
					add(a, b, parts)
					last = parts
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b mix) int { return cmp.Compare(a.floor, b.floor) })
	return all
}
