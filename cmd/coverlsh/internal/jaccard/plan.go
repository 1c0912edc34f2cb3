package jaccard

import "math"

// A plan says what the first pass keeps of a signature, and when two texts are linked.
//
// A band is a run of components, and is kept as a key of 32 bits. A sketch has a few bits of every
// component. Two texts are linked if they share a band's key, and their sketches are within the radius.
// Bands alone would join strangers by chance, until a large corpus was one group.
type plan struct {
	components      int
	bands, bandSize int // no bands means that all texts are one group
	sketchBits      int // for each component
	radius          int
}

// The chances that a pair at the threshold shares no band, and that its sketches are too far apart.
const (
	bandMiss   = 1e-3
	sketchMiss = 2e-4
)

func newPlan(threshold float64) plan {
	// The lower the threshold, the more it takes to tell a match from a stranger. These sizes keep
	// strangers at least four standard deviations beyond the radius.
	var p plan
	switch {
	case threshold >= 0.7:
		p = plan{components: 128, sketchBits: 1}
	case threshold >= 0.5:
		p = plan{components: 256, sketchBits: 1}
	default:
		p = plan{components: 256, sketchBits: 4}
	}
	// Bands of one component would link any texts with a common phrase.
	for size := p.components; size >= 2; size-- {
		agrees := math.Pow(threshold, float64(size))
		if bands := p.components / size; math.Pow(1-agrees, float64(bands)) <= bandMiss {
			p.bandSize = size
			p.bands = max(int(math.Ceil(math.Log(bandMiss)/math.Log1p(-agrees))), 1)
			p.radius = p.leastRadius(threshold)
			return p
		}
	}
	return plan{}
}

// leastRadius returns the distance that the sketches of a pair exceed with a chance of at most sketchMiss.
func (p *plan) leastRadius(similarity float64) int {
	// A component is either the same in both, or has random bits.
	one := []float64{1 - similarity}
	for range p.sketchBits {
		one = convolve(one, []float64{0.5, 0.5})
	}
	one[0] += similarity

	all := []float64{1}
	for range p.components {
		all = convolve(all, one)
	}
	radius := len(all) - 1
	for beyond := all[radius]; beyond <= sketchMiss; beyond += all[radius] {
		radius--
	}
	return radius
}

// convolve returns the distribution of the sum of two independent counts.
func convolve(a, b []float64) []float64 {
	sum := make([]float64, len(a)+len(b)-1)
	for i, x := range a {
		for j, y := range b {
			sum[i+j] += x * y
		}
	}
	return sum
}

func (p *plan) sketchWords() int { return p.components * p.sketchBits / 64 }
