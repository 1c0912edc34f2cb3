package minhash

import (
	"math"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/draw"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// Each element seeds a Poisson process whose rate is its weight. Each arrival
// goes to a random component and carries a random value, and a component keeps
// its earliest arrival. A process stops as soon as it is later than every
// component, which for most elements is at the first arrival.
//
// The latest component is known in advance to within a small factor: all arrivals
// together fill m components by the time m·(ln m + slack)/weight, but for a chance
// of e^-slack. So a first try stops every process there, in n + m·log m steps.
// Where that leaves a component empty, a second has no limit but the early stop,
// and takes n + m·log m·log n. The signature is the same either way.

// slack trades the length of the first try against the chance of a second, which
// repeated elements raise by overstating the weight.
const slack = 3.5

func (h *Hasher) poisson(elements []uint64, weights []float64, total float64) Signature {
	s := Signature{h.params, emptyValues(h.params.Size), make([]float64, h.params.Size)}
	m := float64(h.params.Size)
	if !h.race(s, elements, weights, m*(math.Log(m)+slack)/total) {
		h.race(s, elements, weights, math.Inf(1))
	}
	return s
}

// race fills s with the earliest arrivals before limit, and reports whether every
// component has one.
func (h *Hasher) race(s Signature, elements []uint64, weights []float64, limit float64) bool {
	times, values := s.times, s.values[:len(s.times)]
	for j := range times {
		times[j] = limit
	}
	latest, waiting := limit, len(times) // how many components are as late as latest
	for i, x := range elements {
		weight := 1.0
		if weights != nil {
			weight = weights[i]
		}
		random := splitmix.New(splitmix.Mix(x ^ h.key))
		uniform := random.Float64()
		// An exponential number exceeds its uniform one, so most need no logarithm.
		if uniform*0.999 > latest*weight || weight == 0 {
			continue
		}
		for elapsed := draw.Exponential(uniform); ; elapsed += draw.Exponential(random.Float64()) {
			time := elapsed / weight
			if time > latest || time > math.MaxFloat64 {
				break
			}
			label := random.Uint64()
			j, _ := bits.Mul64(label, uint64(len(times)))
			value, previous := uint32(label), times[j]
			if time == previous && value == values[j] {
				break // this very arrival came before: the element is a repeat
			}
			if !earlier(time, value, previous, values[j]) {
				continue
			}
			times[j], values[j] = time, value
			if previous == latest && time < latest {
				if waiting--; waiting == 0 {
					latest, waiting = last(times)
				}
			}
		}
	}
	return latest < limit
}

// earlier orders arrivals. The value breaks a tie, so that the order of the input
// cannot.
func earlier(time float64, value uint32, otherTime float64, otherValue uint32) bool {
	return time < otherTime || time == otherTime && value < otherValue
}

// last returns the latest of times, and how often it occurs.
func last(times []float64) (latest float64, count int) {
	latest = slices.Max(times)
	for _, time := range times {
		if time == latest {
			count++
		}
	}
	return latest, count
}
