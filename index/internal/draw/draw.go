// Package draw makes the random choices of the LSH schemes. It uses only
// operations that IEEE 754 defines to the bit, and keeps products from being
// fused, so a seed gives the same numbers on every platform. Stored MinHash
// signatures depend on Exponential, which must never change.
package draw

import (
	"math"

	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A Purpose names one of the independent streams of a seed.
type Purpose uint64

// The purposes.
const (
	Hashes Purpose = iota + 1
	Samples
	Trials
)

// Stream returns the stream of a seed for one purpose.
func Stream(seed uint64, purpose Purpose) *splitmix.Source {
	return splitmix.New(splitmix.Mix(splitmix.Mix(seed) + uint64(purpose)))
}

// Exponential turns a uniform number in [0, 1) into an exponential one of mean 1.
func Exponential(uniform float64) float64 { return 0 - log(1-uniform) }

// log is the natural logarithm of a positive normal number, to a relative 10^-10.
// math.Log differs between platforms in its last bit.
func log(x float64) float64 {
	// x = f·2^exponent with f within √2 of 1, and log f = 2·atanh((f−1)/(f+1)).
	const rootHalf = 0x3fe6a09e667f3bcd
	exponent := int64(math.Float64bits(x)-rootHalf) >> 52
	f := math.Float64frombits(math.Float64bits(x) - uint64(exponent)<<52)
	s := (f - 1) / (f + 1)
	s2 := float64(s * s)
	s4 := float64(s2 * s2)
	low, middle, high := 2+float64(s2*(2.0/3)), 2.0/5+float64(s2*(2.0/7)), 2.0/9+float64(s2*(2.0/11))
	series := low + float64(s4*(middle+float64(s4*high)))
	return float64(s*series) + float64(float64(exponent)*math.Ln2)
}

// Signed returns a uniform number in [−1, 1).
func Signed(random *splitmix.Source) float64 { return float64(2*random.Float64()) - 1 }

// Normal returns a standard normal number, by Marsaglia's polar method.
func Normal(random *splitmix.Source) float32 {
	for {
		x, y := Signed(random), Signed(random)
		if s := float64(x*x) + float64(y*y); s > 0 && s < 1 {
			return float32(x * math.Sqrt(-2*log(s)/s))
		}
	}
}

// Rows returns count distinct numbers below n in ascending order, one from each
// of count equal stretches, or all of them if there are no more.
func Rows(random *splitmix.Source, n, count int) []uint32 {
	rows := make([]uint32, min(n, count))
	start := func(i int) int { return int(int64(i) * int64(n) / int64(len(rows))) }
	for i := range rows {
		rows[i] = uint32(start(i) + random.IntN(start(i+1)-start(i)))
	}
	return rows
}

// Order returns the numbers below n in a random order.
func Order(random *splitmix.Source, n int) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	random.Shuffle(order)
	return order
}
