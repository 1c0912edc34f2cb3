package minhash

import (
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/portable"
)

// Each element seeds a Poisson process whose rate is its weight. Each arrival
// goes to a random component and carries a random value, and a component keeps
// its earliest arrival. A process can stop once it is later than every component,
// which for most elements of a large set is at the first arrival.
//
// The latest component is known in advance to within a small factor: all arrivals
// together fill m components by the time m·(ln m + slack)/weight, but for a chance
// of e^-slack. So every process stops at that horizon, in n + m·ln m steps in all.
// Where that leaves a component open, the race is run again to a later one. The
// signature is the same whatever the horizons, so they are free to change.
//
// An element's mixed hash is its seed, and the 64 bits of its first arrival. Those
// of arrival k are Mix(seed XOR k·stride). Their product with m has the component in
// its high word, and the fraction for the wait in its low one. Their low half is
// the value.
const stride = 0x9e3779b97f4a7c15

// An arrival is a time in the high half and a value in the low half, so the earliest
// is the least, and the order of the input cannot break a tie. The time is the
// exponent of a float64 and 21 bits of its mantissa.
type arrival uint64

const never arrival = math.MaxUint64

func newArrival(time, value uint32) arrival { return arrival(time)<<32 | arrival(value) }

func (a arrival) split() (time, value uint32) { return uint32(a >> 32), uint32(a) }

func packTime(time float64) uint32 { return uint32(math.Float64bits(time) >> 31) }

// coarsen cuts a weight to 19 significant bits, so that two weights of one element
// are equal or give different packed times. An equal arrival then proves a repeat.
func coarsen(weight float64) float64 {
	return math.Float64frombits(math.Float64bits(weight) &^ (1<<34 - 1))
}

// slack trades the length of a race against the chance of another, which repeated
// elements raise by overstating the weight.
const slack = 3

func (h *Hasher) poisson(elements []uint64, weights []float64, total float64) Signature {
	size := h.params.Size
	var usual [defaultSize]arrival
	earliest := slices.Grow(usual[:0], size)[:size]
	// The more elements there are to read again, the less risk is worth taking.
	m := float64(size)
	wanted := portable.Log(m+float64(len(elements)/16)) + slack // arrivals a component
	for horizon := m * wanted / total; total > 0; {
		open := h.race(earliest, elements, weights, horizon)
		if open == 0 {
			break
		}
		// The share still open is about e^-arrivals, which tells the true weight.
		arrivals := max(portable.Log(m/float64(open)), 1/m)
		horizon *= max((wanted+1)/arrivals, 1.5)
	}
	both := emptyValues(2 * size)
	s := Signature{h.params, both[:size:size], both[size:]}
	if total > 0 {
		for j, a := range earliest {
			s.times[j], s.values[j] = a.split()
		}
	}
	return s
}
