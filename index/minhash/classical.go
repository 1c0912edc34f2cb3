package minhash

import (
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// Each element is mixed to 64 random bits, with halves low and high, and its value
// in component j is multipliers[j]·low + high, modulo 2^32. Each value is uniform,
// so each component is unbiased. Two values of one element are independent but for
// their few lowest bits, so the components are uncorrelated.

const (
	// strip is the number of components of which every kernel takes a multiple.
	strip = 64
	// A call of assembly, which cannot be preempted, takes at most callElements
	// elements through callComponents components.
	callElements   = 256
	callComponents = 64 * strip
)

// noValue is every component of the empty set.
const noValue = math.MaxUint32

func emptyValues(n int) []uint32 { return slices.Repeat([]uint32{noValue}, n) }

func (h *Hasher) classical(elements []uint64) Signature {
	minima := emptyValues(len(h.multipliers))
	var buffer [callElements]uint64
	for len(elements) > 0 {
		mixed := buffer[:min(len(elements), callElements)]
		mix(mixed, elements, h.key)
		elements = elements[len(mixed):]
		for first := 0; first < len(minima); first += callComponents {
			lower(minima[first:min(first+callComponents, len(minima))], h.multipliers[first:], mixed)
		}
	}
	return Signature{params: h.params, values: minima[:h.params.Size]}
}

// mix fills dst with the random bits of as many elements.
func mix(dst, elements []uint64, key uint64) {
	const block = 8
	done, elements := 0, elements[:len(dst)]
	if backend.IsAVX512() && len(dst) >= block {
		mixAVX512(&dst[0], &elements[0], len(dst)/block, key)
		done = len(dst) - len(dst)%block
	}
	for i := done; i < len(dst); i++ {
		dst[i] = splitmix.Mix(elements[i] ^ key)
	}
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
	for j := 0; j < len(minima); j += 4 {
		m, a := (*[4]uint32)(minima[j:]), (*[4]uint32)(multipliers[j:])
		m0, m1, m2, m3 := m[0], m[1], m[2], m[3]
		for _, x := range mixed {
			low, high := uint32(x), uint32(x>>32)
			m0, m1 = min(m0, a[0]*low+high), min(m1, a[1]*low+high)
			m2, m3 = min(m2, a[2]*low+high), min(m3, a[3]*low+high)
		}
		*m = [4]uint32{m0, m1, m2, m3}
	}
}
