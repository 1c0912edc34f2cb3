package minhash

import (
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/portablemath"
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

const (
	// slack trades the length of a race against the chance of another, which repeated
	// elements raise by overstating the weight.
	slack = 3
	// Repeats are run like any others, until they would make a race this many times as
	// long. From there on it is quicker to drop them.
	repeatLimit = 4
)

// poisson takes nil weights for weights of 1, and their total with any repeats.
func (h *Hasher) poisson(elements []uint64, weights []float64, total float64) Signature {
	size := h.params.Size
	both := emptyValues(2 * size)
	s := Signature{&h.params, both}
	if total == 0 {
		return s
	}
	var usual [defaultSize]arrival
	earliest, m := slices.Grow(usual[:0], size)[:size], float64(size)
	// The more elements there are to read again, the less risk is worth taking.
	wanted := portablemath.Log(m+float64(len(elements)/16)) + slack // arrivals a component
	for length, distinct := 1.0, false; ; {
		open := h.race(earliest, elements, weights, length*m*wanted/total)
		if open == 0 {
			break
		}
		// The share still open is about e^-arrivals, which tells the weight without repeats.
		arrivals := max(portablemath.Log(m/float64(open)), 1/m)
		if length *= max((wanted+1)/arrivals, 1.5); length > repeatLimit && !distinct {
			elements, weights, total = dropRepeats(elements, weights)
			length, distinct = 1, true
		}
	}
	for j, a := range earliest {
		both[size+j], both[j] = a.split()
	}
	return s
}

// dropRepeats returns each element once, with the largest of its weights.
func dropRepeats(elements []uint64, weights []float64) (distinct []uint64, largest []float64, total float64) {
	places := map[uint64]int{}
	for i, x := range elements {
		weight := 1.0
		if weights != nil {
			weight = weights[i]
		}
		if place, ok := places[x]; ok {
			largest[place] = max(largest[place], weight)
		} else {
			places[x], distinct, largest = len(distinct), append(distinct, x), append(largest, weight)
		}
	}
	for _, weight := range largest {
		total += weight
	}
	return distinct, largest, total
}
