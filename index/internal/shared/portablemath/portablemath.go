// Package portablemath has the functions of package math that the LSH schemes need,
// with the same bits on every platform. Those of math differ in their last bits,
// which would show in a distance, or tip a plan.
//
// It uses only operations that IEEE 754 defines to the bit. The compiler may fuse a
// product into a sum unless a conversion rounds it first: hence float64(a*b) + c,
// here and in the schemes.
package portablemath

import "math"

// Log is the natural logarithm of a positive, finite number, to a few units in the
// last place. Stored MinHash signatures depend on it, so it must never change.
func Log(x float64) float64 {
	// x = f·2^exponent with f within √2 of 1, and log f = 2·atanh((f−1)/(f+1)).
	f, exponent := math.Frexp(x)
	if f < math.Sqrt2/2 {
		f, exponent = float64(2*f), exponent-1
	}
	s := (f - 1) / (f + 1)
	square, series := s*s, 0.0
	for _, c := range [...]float64{2.0 / 21, 2.0 / 19, 2.0 / 17, 2.0 / 15, 2.0 / 13, 2.0 / 11, 2.0 / 9, 2.0 / 7, 2.0 / 5, 2.0 / 3, 2} {
		series = float64(series*square) + c
	}
	return float64(s*series) + float64(float64(exponent)*math.Ln2)
}

// exp is the inverse of Log, for an x of at most 709.
func exp(x float64) float64 {
	if x < -746 {
		return 0
	}
	// x = k·ln 2 + rest. The first part of ln 2 is short, so its product is exact.
	const short = 0x1.62e42fep-1
	k := math.Round(x / math.Ln2)
	rest, series := x-float64(k*short)-float64(k*(math.Ln2-short)), 1.0
	for n := 14.0; n > 0; n-- {
		series = 1 + float64(series*float64(rest/n))
	}
	return math.Ldexp(series, int(k))
}

// Up to this whole power, multiplying is quicker than a logarithm, and as accurate.
const maxMultiplied = 8

// Pow is x^y, where x, y and the result are finite and not negative. Its relative
// error is a few units in the last place, times 1 + |y·ln x|.
func Pow(x, y float64) float64 {
	switch {
	case y <= maxMultiplied && y == math.Trunc(y):
		power := 1.0
		for range int(y) {
			power = float64(power * x)
		}
		return power
	case x == 0:
		return 0
	}
	return exp(float64(y * Log(x)))
}
