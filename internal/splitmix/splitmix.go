// Package splitmix is the library's one seeded generator, SplitMix64. Masks,
// keys and saved indexes depend on its output, which is therefore the same on
// every platform and must never change.
package splitmix

import "math/bits"

// increment is 2^64 divided by the golden ratio, made odd.
const increment = 0x9e3779b97f4a7c15

// Mix is the SplitMix64 finaliser: a bijection in which every bit of x reaches
// every bit of the result. It maps 0 to 0.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// A Source is a stream of pseudo-random numbers, for one goroutine at a time.
type Source struct{ state uint64 }

// New returns the stream for seed.
func New(seed uint64) *Source { return &Source{seed} }

// Uint64 returns the next 64 bits.
func (s *Source) Uint64() uint64 {
	s.state += increment
	return Mix(s.state)
}

// IntN returns a uniform number in [0, n). It panics if n is not positive.
func (s *Source) IntN(n int) int {
	if n <= 0 {
		panic("splitmix: IntN needs a positive bound")
	}
	// Multiply and keep the high word, rejecting the 2^64 mod n draws that
	// would bias it.
	bound := uint64(n)
	for {
		hi, lo := bits.Mul64(s.Uint64(), bound)
		if lo >= bound || lo >= -bound%bound {
			return int(hi)
		}
	}
}

// Float64 returns a uniform multiple of 2^-53 in [0, 1).
func (s *Source) Float64() float64 {
	// The conversion keeps the product from being fused into a caller's sum.
	return float64(float64(s.Uint64()>>11) * 0x1p-53)
}

// Shuffle puts x in a uniformly random order.
func (s *Source) Shuffle(x []int) {
	for i := len(x) - 1; i > 0; i-- {
		j := s.IntN(i + 1)
		x[i], x[j] = x[j], x[i]
	}
}
