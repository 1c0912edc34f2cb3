package planner

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
)

// A shape is how a part serves its share.
type shape struct{ dimensions, flips int }

func (s shape) tables() int { return 1<<s.dimensions - 1 }
func (s shape) share() int  { return layout.Share(s.dimensions, s.flips, 1) }

// maskBits returns the mean weight of the masks of a part with balanced rows.
func (s shape) maskBits(width float64) float64 {
	return width * float64(int(1)<<(s.dimensions-1)) / float64(s.tables())
}

// A fold says how many bits of a mask go in a slot. More bits shorten the runs of skewed
// codes, and fewer leave more for the strictest test of the filter.
type fold int

const (
	unfolded   fold = iota // one for each bit of the slot
	filled                 // enough to tell as much as the slot can
	overfilled             // enough for overfill bits more

	overfill = 3
)

func (m *model) key(slotBits int, f fold) layout.Key {
	bits := [...]int{unfolded: slotBits, filled: m.filling[slotBits], overfilled: m.filling[slotBits+overfill]}[f]
	return layout.Key{SlotBits: slotBits, MaskBits: max(min(bits, slotBits*m.density.SlotDepth(m.varying)), slotBits)}
}

// A design is all that the load of a part's tables depends on. It is packed, as a search
// looks up thousands.
type design struct {
	width, keyBits                     uint16
	dimensions, flips, slotBits, lanes uint8
}

// A load is what one table of a part does for a query. Postings, candidates
// and the matches of its first probe are shares of the codes.
type load struct{ probes, postings, candidates, matches float64 }

func (a load) mix(b load, t float64) load {
	between := func(x, y float64) float64 { return x + t*(y-x) }
	return load{between(a.probes, b.probes), between(a.postings, b.postings), between(a.candidates, b.candidates), between(a.matches, b.matches)}
}

// between returns what at gives for the integers round x, mixed in proportion.
func between(x float64, at func(int) load) load {
	whole := int(x)
	if fraction := x - float64(whole); fraction > 0 {
		return at(whole).mix(at(whole+1), fraction)
	}
	return at(whole)
}

// partLoad returns the mean load of the tables of parts whose mean width is given, with
// filter words of the given lanes.
func (m *model) partLoad(s shape, width float64, key layout.Key, lanes int) load {
	// Past this many bits in a mask, more reach neither its slot nor its filter word.
	width = math.Min(width, float64(2*len(m.pattern)))
	return between(width, func(width int) load {
		d := design{uint16(width), uint16(key.MaskBits), uint8(s.dimensions), uint8(s.flips), uint8(key.SlotBits), uint8(lanes)}
		l, ok := m.loads[d]
		if !ok {
			l = between(s.maskBits(float64(width)), func(maskBits int) load { return m.tableLoad(s, width, maskBits, key, lanes) })
			m.loads[d] = l
		}
		return l
	})
}

// tableLoad returns the load of a table whose mask has some bits of a part's width, taking
// the following parts to be like it.
func (m *model) tableLoad(s shape, width, maskBits int, key layout.Key, lanes int) (l load) {
	keyBits, laneBits := min(key.MaskBits, maskBits, len(m.pattern)-1), m.density.LaneBits
	slotBits, room := min(key.SlotBits, keyBits), min(lanes*laneBits, len(m.pattern)-1-keyBits)
	// Codes whose keys differ share a slot by chance, if it is folded.
	strangers := math.Ldexp(1, -slotBits) - math.Ldexp(1, -keyBits)
	l.matches = m.near[keyBits]
	var all [layout.Lanes + 2]layout.Test
	for flipped := range min(s.flips, m.radius, slotBits) + 1 {
		test := func(bits, bound int) layout.Test {
			return layout.Test{Lanes: min(bits, room) / laneBits, Bound: min(bound, m.radius) - flipped}
		}
		tests := append(all[:0], test(maskBits-keyBits, s.flips))
		for bits, bound := width-keyBits, s.share()-1; len(tests) < len(all); bits, bound = bits+width, bound+s.share() {
			if tests = append(tests, test(bits, bound)); bits >= room {
				break
			}
		}
		best, probes, ways := layout.Strictest(tests), layout.Choose(slotBits, flipped), layout.Choose(keyBits, flipped)
		l.probes += probes
		l.postings += ways*m.pattern[keyBits][flipped] + probes*strangers
		l.candidates += ways * m.passing(keyBits, flipped, best)
		if strangers > 0 {
			l.candidates += probes * strangers * m.passing(0, 0, best)
		}
	}
	if keyBits > slotBits {
		l.postings, l.candidates = foldLoss*l.postings, foldLoss*l.candidates
	}
	return l
}

// foldLoss is about how much the model overrates a folded slot beside a plain one. The
// differences of near codes cancel in its lanes, and a plain slot has only the best bits.
const foldLoss = 1.6

// passing returns the chance that two codes differ in some given bits of a key and agree in
// the rest, and that their filter words pass two tests.
func (m *model) passing(keyBits, flipped int, tests [2]layout.Test) (chance float64) {
	inner, outer := tests[0], tests[1]
	if inner.Lanes > outer.Lanes {
		inner, outer = outer, inner
	}
	innerBits, outerBits := inner.Lanes*m.density.LaneBits, outer.Lanes*m.density.LaneBits
	pattern, limit := &m.pattern[keyBits+outerBits], min(outer.Bound, maxDifferences-flipped)
	innerWays := 1.0
	for a := range min(inner.Bound, limit) + 1 {
		ways := innerWays
		for b := range min(limit-a, outerBits-innerBits) + 1 {
			chance += ways * pattern[flipped+a+b]
			ways *= float64(outerBits-innerBits-b) / float64(b+1)
		}
		innerWays *= float64(innerBits-a) / float64(a+1)
	}
	return chance
}
