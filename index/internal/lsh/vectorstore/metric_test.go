package vectorstore

import (
	"math"
	"math/big"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/lsh/floats"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectortest"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// The differences are in all coordinates, in one, or equal in all, where Hölder's
// inequality is tight. Against the extent they range from underflow to overflow.
func TestTheKernelKeepsAVectorAtExactlyTheRadius(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		random := vectortest.Random(1)
		for range 4000 {
			dim, p := 1+random.IntN(40), []float64{1, 1.3, 2, 2.5, 40, math.Inf(1)}[random.IntN(6)]
			size := random.IntN(275) - 147
			m := newMetric(p, dim, math.Ldexp(1, size+[]int{0, 72, 145, -64}[random.IntN(4)]))
			a, b := vectortest.Cube(random, 1, dim), append(vectortest.Cube(random, 1, dim), make([]float32, floats.Slack)...)
			shape, scale := random.IntN(3), float32(math.Ldexp(1.99, size))
			for i := range a {
				switch a[i], b[i] = a[i]*scale, -b[i]*scale; {
				case shape == 1 && i > 0:
					a[i] = b[i]
				case shape == 2:
					a[i], b[i] = a[0], b[0]
				}
			}
			var q floats.Query
			q.Set(a, m.norm, m.scale)
			if radius := m.distance(a, b); len(q.Measure(nil, []uint32{0}, b, m.bound(radius))) != 1 {
				t.Fatalf("%+v drops %v at %g from %v", m, b[:dim], radius, a)
			}
		}
	})
}

// Just below the computed distance, the true one decides, and falls on either side.
func TestTheTrueDistanceDecidesAtTheRadius(t *testing.T) {
	const dim = 50
	random, outcomes := vectortest.Random(2), map[bool]int{}
	power := func(x float64, p int) *big.Float {
		product := big.NewFloat(1).SetPrec(2000)
		for range p {
			product.Mul(product, big.NewFloat(math.Abs(x)))
		}
		return product
	}
	for i := range 200 {
		p, a, b := 2+i%2, vectortest.Cube(random, 1, dim), vectortest.Cube(random, 1, dim)
		m, sum := newMetric(float64(p), dim, 1), power(0, 1)
		for j := range a {
			sum.Add(sum, power(float64(a[j])-float64(b[j]), p))
		}
		radius := math.Nextafter(m.distance(a, b), 0)
		want := sum.Cmp(power(radius, p)) <= 0
		if distance, got := m.within(a, b, radius); got != want || got && distance != radius {
			t.Fatalf("p = %d, radius %v: got %v at %v, want %v", p, radius, got, distance, want)
		}
		outcomes[want]++
	}
	if len(outcomes) != 2 {
		t.Errorf("the outcomes are all alike: %v", outcomes)
	}
}

// For these p no exact arithmetic decides, and the true distance may be the lower.
func TestTooCloseToCallIsAMatch(t *testing.T) {
	a, b := []float32{0.1, 0.7, 0.3}, []float32{0.9, 0.2, 0.4}
	for _, p := range []float64{1.5, maxExactPower + 1} {
		m := newMetric(p, len(a), 1)
		_, just := m.within(a, b, math.Nextafter(m.distance(a, b), 0))
		if _, beyond := m.within(a, b, m.distance(a, b)*(1-1e-12)); !just || beyond {
			t.Errorf("p = %v: %v just beyond the radius, and %v clearly so", p, just, beyond)
		}
	}
}
