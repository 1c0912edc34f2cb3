package minhash

import (
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// Each element is mixed to 64 random bits, with halves low and high. Components come
// in strips of 4 steps of 16 lanes, and each lane has a random multiplier. The
// element's value is (multiplier·low + high)·generator^step, modulo 2^32.
//
// Each value is uniform, so each component is unbiased. Values in two lanes are
// independent but for their few lowest bits, and those in one lane are successive
// outputs of a congruential generator, so the components are uncorrelated. The steps
// save three additions in four, of the three operations that a value would take.

const (
	lanes, steps = 16, 4
	strip        = lanes * steps
	// The points (1, g, g², g³)·x of this g lie evenly in two to four dimensions.
	generator = 0x915f77f5

	// A call of assembly, which cannot be preempted, takes at most callElements
	// elements through callComponents components.
	callElements   = 256
	callComponents = 64 * strip
)

// noValue is every component of the empty set.
const noValue = math.MaxUint32

func emptyValues(n int) []uint32 { return slices.Repeat([]uint32{noValue}, n) }

func (h *Hasher) classical(elements []uint64) Signature {
	values := emptyValues(h.params.Size)
	// The rest of a last, partial strip is no part of the signature, and is not kept.
	minima := values[:len(values)/strip*strip]
	var last [strip]uint32
	partial := copy(last[:], values[len(minima):]) > 0
	var buffer [callElements]uint64
	for len(elements) > 0 {
		mixed := buffer[:min(len(elements), callElements)]
		mix(mixed, elements, h.key)
		elements = elements[len(mixed):]
		for first := 0; first < len(minima); first += callComponents {
			lower(minima[first:min(first+callComponents, len(minima))], h.multipliers[first/steps:], mixed)
		}
		if partial {
			lower(last[:], h.multipliers[len(minima)/steps:], mixed)
		}
	}
	copy(values[len(minima):], last[:])
	return Signature{&h.params, values}
}

// lower brings whole strips of minima down to the values of one or more elements.
func lower(minima, multipliers []uint32, mixed []uint64) {
	switch {
	case backend.IsAVX512():
		lowerAVX512(minima, &multipliers[0], mixed)
	case backend.IsAVX2():
		lowerAVX2(minima, &multipliers[0], mixed)
	case backend.IsNEON():
		lowerNEON(minima, &multipliers[0], mixed)
	default:
		lowerGo(minima, multipliers, mixed)
	}
}

func lowerGo(minima, multipliers []uint32, mixed []uint64) {
	for i, multiplier := range multipliers[:len(minima)/steps] {
		m := minima[i/lanes*strip+i%lanes:][:3*lanes+1]
		m0, m1, m2, m3 := m[0], m[lanes], m[2*lanes], m[3*lanes]
		for _, x := range mixed {
			value := multiplier*uint32(x) + uint32(x>>32)
			m0, m1 = min(m0, value), min(m1, value*generator)
			m2, m3 = min(m2, value*generator*generator), min(m3, value*generator*generator*generator)
		}
		m[0], m[lanes], m[2*lanes], m[3*lanes] = m0, m1, m2, m3
	}
}
