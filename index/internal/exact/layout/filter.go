package layout

import "github.com/coverlsh/coverlsh/index/internal/shared/table"

// A Test bounds the differences in the first lanes of a filter word. The zero Test
// passes all.
type Test struct{ Lanes, Bound int }

// filter returns the filter of the probes that have flipped some bits, where the table's
// part serves its share with the given flips.
func (t *Table) filter(shares []int, part, flips, radius, flipped int) (f table.Filter) {
	var room [maxLinks]Test
	tests, bound := room[:len(t.Links)], flips
	for link, lanes := range t.Links {
		switch {
		case link == 1:
			bound = shares[part] - 1
		case link > 1:
			bound += shares[(part+link-1)%len(shares)]
		}
		tests[link] = Test{int(lanes), min(bound, radius) - flipped}
	}
	for i, test := range Strictest(tests) {
		f.Masks[i], f.Bounds[i] = ^(^uint32(0) >> test.Lanes), uint16(test.Bound)
	}
	return f
}

// Strictest returns the test that passes the fewest random words, and the one that then
// passes the fewest of those. Their bounds are below their lanes.
func Strictest(tests []Test) (best [2]Test) {
	least := 1.0
	for i := range best {
		first := best[0]
		for _, t := range tests {
			if t.Bound >= t.Lanes {
				continue
			}
			if chance := passBoth(first, t); chance < least {
				best[i], least = t, chance
			}
		}
	}
	return best
}

// passBoth returns the chance that a random word passes two tests. The sum is exact, so it
// is the same on every platform.
func passBoth(inner, outer Test) (chance float64) {
	if inner.Lanes > outer.Lanes {
		inner, outer = outer, inner
	}
	before, rest := 0.0, outer.Lanes-inner.Lanes
	for differing := range min(inner.Bound, outer.Bound) + 1 {
		upTo := atMost[inner.Lanes][differing]
		chance, before = chance+(upTo-before)*atMost[rest][outer.Bound-differing], upTo
	}
	return chance
}

// atMost[n][k] is the chance that at most k of n random bits are set.
var atMost = func() (chance [Lanes + 1][Lanes + 1]float64) {
	for n := range chance {
		for k := range chance[n] {
			switch {
			case k >= n:
				chance[n][k] = 1
			case k == 0:
				chance[n][k] = chance[n-1][k] / 2
			default:
				chance[n][k] = (chance[n-1][k] + chance[n-1][k-1]) / 2
			}
		}
	}
	return chance
}()
