package draw

import (
	"math"
	"testing"
)

func TestExponentialIsTheLogarithm(t *testing.T) {
	random := Stream(1, Trials)
	for i := range 20000 {
		u := random.Float64()
		if i < 54 {
			u = 1 - math.Ldexp(1, -i)
		}
		if got, want := Exponential(u), -math.Log1p(-u); math.Abs(got-want) > 1e-10*want || math.Signbit(got) {
			t.Fatalf("Exponential(%v) = %v, want %v", u, got, want)
		}
	}
}

func TestNormalHasTheRightTails(t *testing.T) {
	const n = 40000
	random, limits, below := Stream(2, Trials), []float64{-2, -1, 0, 0.5, 2.5}, make([]float64, 5)
	for range n {
		x := float64(Normal(random))
		for i, limit := range limits {
			if x < limit {
				below[i] += 1.0 / n
			}
		}
	}
	for i, limit := range limits {
		if want := math.Erfc(-limit/math.Sqrt2) / 2; math.Abs(below[i]-want) > 4*math.Sqrt(want*(1-want)/n) {
			t.Errorf("%.4f lie below %v, want %.4f", below[i], limit, want)
		}
	}
}

func TestRowsAscend(t *testing.T) {
	for _, n := range []int{0, 1, 99, 100, 101, math.MaxInt32} {
		rows := Rows(Stream(3, Samples), n, 100)
		if len(rows) != min(n, 100) {
			t.Fatalf("%d rows of %d", len(rows), n)
		}
		for i, row := range rows {
			if row >= uint32(n) || i > 0 && row <= rows[i-1] {
				t.Fatalf("rows of %d: %v", n, rows)
			}
		}
	}
}
