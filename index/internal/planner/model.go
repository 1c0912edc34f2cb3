package planner

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/layout"
)

// maxDifferences is the most differing bits that the model counts in a key and
// its filter word together. A filter with a looser bound passes nearly all.
const maxDifferences = 24

// A model predicts collisions without building anything.
//
// Two codes at distance d differ, on w of the varying bits picked at random, in a
// hypergeometric number of places. Averaged over the sample's distances, that
// gives the chance of any pattern of differences, with bias, correlation and
// clusters all counted, and with little noise even where it is one in a million.
type model struct {
	varying int
	density layout.Density
	// pattern[w][j] is the chance that two codes differ in j given bits of w, and
	// agree in the rest.
	pattern [][maxDifferences + 1]float64
	loads   map[sizedShape]load
}

func newModel(s *sample, radius int) *model {
	m := &model{varying: len(s.varying), density: s.density(len(s.varying)), loads: map[sizedShape]load{}}
	m.pattern = make([][maxDifferences + 1]float64, min(m.varying, m.density.KeyBits+layout.Lanes*m.density.LaneBits)+1)
	shares := s.distances()
	for lo := 0; lo < len(shares); {
		hi := min(lo+1+lo/32, len(shares)) // distances within 3% are taken as one
		var share, moment float64
		for d := lo; d < hi; d++ {
			share, moment = share+shares[d], moment+shares[d]*float64(d)
		}
		if lo = hi; share > 0 {
			m.addPairs(math.Round(moment/share), share, min(radius, maxDifferences))
		}
	}
	return m
}

// addPairs adds a share of pairs at distance d, drawing one bit after another.
func (m *model) addPairs(d, share float64, differences int) {
	chance := [maxDifferences + 1]float64{share}
	for w := range m.pattern {
		for j := range min(w, differences) + 1 {
			m.pattern[w][j] += chance[j]
		}
		perBit := 1 / math.Max(float64(m.varying-w), 1)
		if w < differences {
			chance[w+1] = chance[w] * math.Max(d-float64(w), 0) * perBit
		}
		for j := range min(w, differences) + 1 {
			if chance[j] *= (float64(m.varying-(w-j)) - d) * perBit; chance[j] < 1e-200 {
				chance[j] = 0 // impossible, or on its way to a slow denormal
			}
		}
	}
}

// A shape is a kind of part.
type shape struct{ dimensions, flips int }

func (s shape) tables() int { return 1<<s.dimensions - 1 }
func (s shape) share() int  { return layout.Share(s.dimensions, s.flips, 1) }

// keyBits returns the mean weight of the masks of a part with balanced rows.
func (s shape) keyBits(width float64) float64 {
	return width * float64(int(1)<<(s.dimensions-1)) / float64(s.tables())
}

type sizedShape struct {
	shape
	width, radius int
}

// A load is what one table of a part does for a query. Postings and candidates
// are shares of the codes.
type load struct {
	keyBits, probes      float64
	postings, candidates float64
	strangerPass         float64 // the share of unrelated postings that pass the filter
}

func (a load) mix(b load, t float64) load {
	between := func(x, y float64) float64 { return x + t*(y-x) }
	return load{between(a.keyBits, b.keyBits), between(a.probes, b.probes), between(a.postings, b.postings),
		between(a.candidates, b.candidates), between(a.strangerPass, b.strangerPass)}
}

// partLoad returns the mean load of the tables of parts whose mean width is given.
func (m *model) partLoad(s shape, width float64, radius int) load {
	at := func(width int) load {
		key := sizedShape{s, width, radius}
		l, ok := m.loads[key]
		if !ok {
			whole, fraction := math.Modf(s.keyBits(float64(width)))
			l = m.tableLoad(int(whole), width, s.share(), s.flips, radius).mix(
				m.tableLoad(min(int(whole)+1, width), width, s.share(), s.flips, radius), fraction)
			m.loads[key] = l
		}
		return l
	}
	whole, fraction := math.Modf(width)
	return at(int(whole)).mix(at(int(whole)+1), fraction)
}

// tableLoad returns the load of a table whose mask has keyBits of a part's width,
// taking the following parts to be like it.
func (m *model) tableLoad(keyBits, width, share, flips, radius int) load {
	keyBits = min(keyBits, m.density.KeyBits, m.varying)
	room := len(m.pattern) - 1 - keyBits
	laneBits := m.density.LaneBits
	inner, innerBound, outer, bound := 0, 0, min(width-keyBits, layout.Lanes*laneBits, room), share-1
	for width > 0 && outer < room && outer <= (layout.Lanes-layout.MinLanes)*laneBits {
		inner, innerBound, outer, bound = outer, bound, min(outer+width, layout.Lanes*laneBits, room), bound+share
	}
	// passing is the chance of the filter's patterns, after a key with some flips.
	passing := func(keyBits, flips int) (chance float64) {
		pattern, limit := &m.pattern[keyBits+outer], min(bound, radius, maxDifferences)-flips
		innerWays := 1.0
		for a := 0; a <= min(innerBound-flips, limit, inner) || a == 0; a++ {
			ways := innerWays
			for b := 0; a+b <= limit && b <= outer-inner; b++ {
				chance += ways * pattern[flips+a+b]
				ways *= float64(outer-inner-b) / float64(b+1)
			}
			innerWays *= float64(inner-a) / float64(a+1)
		}
		return chance
	}
	l := load{keyBits: float64(keyBits), strangerPass: passing(0, 0)}
	for f := range min(flips, radius, keyBits) + 1 {
		l.probes += layout.Choose(min(keyBits, layout.Lanes), f)
		l.postings += layout.Choose(keyBits, f) * m.pattern[keyBits][f]
		l.candidates += layout.Choose(keyBits, f) * passing(keyBits, f)
	}
	return l
}
