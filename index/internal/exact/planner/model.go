package planner

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

// maxDifferences is the most differing bits that the model counts in a slot and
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
	// near[w] is the chance that two codes are within the radius, and agree in w given bits.
	near []float64
	// filling[s] is how many bits it takes for two codes to agree as seldom as in s random ones.
	filling [table.MaxSlotBits + overfill + 1]int
	radius  int
	loads   map[design]load
}

func newModel(s *sample, d *Data) *model {
	m := &model{varying: len(s.varying), radius: d.Radius, loads: map[design]load{}}
	if d.Family != nil { // its masks have the constant bits too
		m.varying = d.Bits
	}
	m.density = s.density(m.varying)
	m.pattern = make([][maxDifferences + 1]float64, min(m.varying, m.density.KeyBits+layout.Lanes*m.density.LaneBits)+1)
	m.near = make([]float64, len(m.pattern))
	shares := s.distances()
	for lo := 0; lo < len(shares); {
		hi := min(lo+1+lo/32, len(shares)) // distances within 3% are taken as one
		var share, moment float64
		for at := lo; at < hi; at++ {
			share, moment = share+shares[at], moment+shares[at]*float64(at)
		}
		if lo = hi; share > 0 {
			m.addPairs(math.Round(moment/share), share, min(m.radius, maxDifferences))
		}
	}
	bits, most := 0, min(m.density.KeyBits, m.varying)
	for slotBits := range m.filling {
		// The margin is for the noise of the sample, as random bits need no folding.
		for bits < most && (bits < slotBits || m.pattern[bits][0] > math.Ldexp(1.2, -slotBits)) {
			bits++
		}
		m.filling[slotBits] = bits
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
		if d <= float64(m.radius) {
			m.near[w] += chance[0]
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
