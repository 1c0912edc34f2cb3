package vectorstore

import (
	"math"
	"math/big"

	"github.com/coverlsh/coverlsh/index/internal/lsh/floats"
	"github.com/coverlsh/coverlsh/index/internal/shared/portablemath"
)

// A metric decides whether two vectors are within a radius in an l_p norm. A
// float32 kernel drops those that certainly are not, and float64 decides the rest.
type metric struct {
	p   float64
	dim int
	// The kernel's norm is at most stretch times the l_p norm.
	norm    floats.Norm
	stretch float64
	scale   float32 // a power of two that brings differences near 1
}

// newMetric picks the kernel that bounds the norm most tightly for differences
// that spread over all coordinates, by Hölder's inequality.
func newMetric(p float64, dim int, extent float64) metric {
	_, exponent := math.Frexp(extent)
	m := metric{p: p, dim: dim, norm: floats.Max, stretch: 1, scale: float32(math.Ldexp(1, -min(max(exponent, -126), 126)))}
	switch d := float64(dim); {
	case p < 2:
		m.norm, m.stretch = floats.L1, portablemath.Pow(d, 1-1/p)
	case p == 2 || portablemath.Pow(d, 2/p) > max(2*portablemath.Log(d), 1):
		m.norm, m.stretch = floats.L2, portablemath.Pow(d, 0.5-1/p)
	}
	return m
}

// bound returns a sum that the kernel exceeds for no vector within the radius.
// Each term is rounded at most dim+8 times by a relative 2^-24, or once by an
// absolute 2^-149 where it underflows; the bound allows twice as much.
func (m *metric) bound(radius float64) float32 {
	sum := radius * m.stretch * float64(m.scale)
	if m.norm == floats.L2 {
		sum *= sum
	}
	sum = float64(sum*(1+float64(float64(m.dim+8)*0x1p-23))) + float64(float64(m.dim)*0x1p-148)
	// Past these, a difference or a sum within the radius may overflow.
	if radius > math.MaxFloat32/2 || sum > math.MaxFloat32/2 {
		return float32(math.Inf(1))
	}
	return float32(sum)
}

// distance is within a relative tolerance of the true one. No square or sum of
// float32 differences leaves the range of a float64.
func (m *metric) distance(a, b []float32) float64 {
	b = b[:len(a)]
	gap := func(i int) float64 { return math.Abs(float64(a[i]) - float64(b[i])) }
	var sum float64
	switch m.p {
	case 1:
		for i := range a {
			sum += gap(i)
		}
		return sum
	case 2:
		for i := range a {
			sum += float64(gap(i) * gap(i))
		}
		return math.Sqrt(sum)
	}
	var largest float64
	for i := range a {
		largest = max(largest, gap(i))
	}
	if largest == 0 || math.IsInf(m.p, 1) {
		return largest
	}
	for i := range a {
		sum += portablemath.Pow(gap(i)/largest, m.p)
	}
	return largest * portablemath.Pow(sum, 1/m.p)
}

func (m *metric) tolerance() float64 { return float64(float64(m.dim+64) * 0x1p-50) }

// maxExactPower bounds the size of the fractions in exactlyWithin.
const maxExactPower = 16

// within reports whether the computed or the true distance is at most the radius,
// and returns the computed one, lowered to the radius.
func (m *metric) within(a, b []float32, radius float64) (distance float64, ok bool) {
	distance = m.distance(a, b)
	switch {
	case distance <= radius:
		return distance, true
	case distance > radius*(1+m.tolerance()) || math.IsInf(m.p, 1):
		return distance, false
	case m.p == math.Trunc(m.p) && m.p <= maxExactPower:
		return radius, exactlyWithin(a, b, int64(m.p), radius)
	}
	return radius, true // too close to call, and a miss is the worse mistake
}

func exactlyWithin(a, b []float32, p int64, radius float64) bool {
	exact := func(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }
	power := func(x *big.Rat) *big.Rat {
		exponent := big.NewInt(p)
		return x.SetFrac(new(big.Int).Exp(x.Abs(x).Num(), exponent, nil), new(big.Int).Exp(x.Denom(), exponent, nil))
	}
	left := power(exact(radius))
	for i := range a {
		if a[i] != b[i] {
			gap := exact(float64(a[i]))
			left.Sub(left, power(gap.Sub(gap, exact(float64(b[i])))))
		}
	}
	return left.Sign() >= 0
}
