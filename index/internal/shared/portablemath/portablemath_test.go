package portablemath

import (
	"math"
	"testing"

	"github.com/coverlsh/coverlsh/internal/splitmix"
)

func TestAgreesWithMathAndHasTheSameBitsEverywhere(t *testing.T) {
	random, fingerprint := splitmix.New(1), uint64(0)
	for i := range 5000 {
		x, y := math.Ldexp(1+random.Float64(), random.IntN(60)-40), float64(1+random.IntN(12))
		if i%2 == 0 {
			y *= random.Float64()
		}
		if i%5 == 0 {
			x = 1 - math.Ldexp(random.Float64(), -random.IntN(50))
		}
		log, power := Log(x), Pow(x, y)
		if want := math.Log(x); math.Abs(log-want) > 0x1p-50*math.Abs(want) {
			t.Fatalf("Log(%v) = %v, want %v", x, log, want)
		}
		if want := math.Pow(x, y); math.Abs(power-want) > 0x1p-49*(1+math.Abs(y*log))*want {
			t.Fatalf("Pow(%v, %v) = %v, want %v", x, y, power, want)
		}
		fingerprint = splitmix.Mix(fingerprint^math.Float64bits(log)) + math.Float64bits(power)
	}
	if want := uint64(0x33d9b302176ece3f); fingerprint != want {
		t.Errorf("the fingerprint is %#x, want %#x", fingerprint, want)
	}
}

func TestPowAtItsLimits(t *testing.T) {
	for _, c := range [][3]float64{{0, 0, 1}, {0, 1.5, 0}, {0, 3, 0}, {7, 0, 1}, {1, math.MaxFloat64, 1}, {0.1, math.MaxFloat64, 0}, {0.5, 2000, 0}, {3, 1e-300, 1}} {
		if got := Pow(c[0], c[1]); got != c[2] {
			t.Errorf("Pow(%v, %v) = %v, want %v", c[0], c[1], got, c[2])
		}
	}
}
