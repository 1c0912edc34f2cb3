package layout

import (
	"math/bits"
	"math/rand/v2"
	"testing"

	"github.com/coverlsh/coverlsh/index/cover"
)

func mustNew(t *testing.T, p cover.Params, d Density) *Layout {
	t.Helper()
	f, err := cover.New(p)
	if err != nil {
		t.Fatal(err)
	}
	l := New(f, d)
	if !l.Attach(p.Bits) {
		t.Fatalf("%+v: the layout does not attach", p)
	}
	return l
}

// finds reports whether some probe of a query finds a code that differs from it by
// difference. Sketches are linear, so the query may as well be zero.
func finds(l *Layout, s *Schedule, difference []uint64) bool {
	sketches := make([]uint64, s.Tables)
	l.Sketches.All(sketches, difference)
	for _, sweep := range s.Sweeps {
		key, word := uint32(sketches[sweep.Table]), uint32(sketches[sweep.Table]>>32)
		if bits.OnesCount32(key) == bits.OnesCount32(sweep.First) && key>>l.Tables[sweep.Table].KeyLanes == 0 &&
			float64(sweep.Probes) == Choose(l.Tables[sweep.Table].KeyLanes, bits.OnesCount32(key)) && sweep.Filter.Passes(word) {
			return true
		}
	}
	return false
}

var families = []cover.Params{
	{Radius: 0},
	{Radius: 1, Balanced: true},
	{Radius: 2, Balanced: true},
	{Radius: 3},
	{Radius: 1, Parts: 2, Balanced: true},
	{Radius: 3, Parts: 4, Balanced: true},
	{Radius: 3, Parts: 2, Balanced: true},
	{Radius: 4, Radii: []int{0, 2, 0}, Balanced: true},
	{Radius: 3, Parts: 5, Copies: 2},
	{Radius: 2, Matrices: 2},
}

// A missing mask, a bound that is too tight or a skipped flip loses a difference.
func TestSchedulesFindEveryDifference(t *testing.T) {
	for _, p := range families {
		p.Bits = 13
		l := mustNew(t, p, Density{Lanes, 1})
		for radius := range p.Radius + 5 {
			s := l.Schedule(radius)
			if s.Probes == 0 {
				t.Fatalf("%+v cannot serve radius %d", p, radius)
			}
			for difference := range uint64(1) << p.Bits {
				if bits.OnesCount64(difference) <= radius && !finds(l, s, []uint64{difference}) {
					t.Fatalf("%+v at radius %d misses %#b", p, radius, difference)
				}
			}
		}
	}
}

// Here keys are folded and cut short, and filter words end within a part.
func TestSchedulesOfWideCodes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, p := range append(families, cover.Params{Radius: 31, Parts: 16, Balanced: true}) {
		for _, p.Bits = range []int{64, 166, 881} {
			for _, density := range []Density{{48, 1}, {12, 3}, MaxDensity} {
				l := mustNew(t, p, density)
				for range 200 {
					radius, difference := rng.IntN(p.Radius+3), make([]uint64, (p.Bits+63)/64)
					for range radius {
						bit := rng.IntN(p.Bits)
						difference[bit/64] |= 1 << (bit % 64)
					}
					if s := l.Schedule(radius); !finds(l, s, difference) {
						t.Fatalf("%+v, %+v at radius %d misses %x", p, density, radius, difference)
					}
				}
			}
		}
	}
}

func TestFilterRejectsMostFarCodes(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, sweep := range mustNew(t, cover.Params{Bits: 64, Radius: 8, Parts: 3, Balanced: true}, Density{48, 1}).Schedule(8).Sweeps {
		passed := 0
		for range 10000 {
			if sweep.Filter.Passes(rng.Uint32()) {
				passed++
			}
		}
		if passed > 10 {
			t.Errorf("%+v passes %d of 10,000 random words", sweep, passed)
		}
	}
}

func TestNextFlipsListsEverySubset(t *testing.T) {
	for _, c := range []struct{ lanes, flips int }{{5, 1}, {5, 5}, {12, 3}, {32, 1}, {32, 3}} {
		flips, previous := uint32(1)<<c.flips-1, uint32(0)
		for range int(Choose(c.lanes, c.flips)) {
			if flips <= previous || bits.OnesCount32(flips) != c.flips || bits.Len32(flips) > c.lanes {
				t.Fatalf("%+v: %#b follows %#b", c, flips, previous)
			}
			previous, flips = flips, NextFlips(flips)
		}
		if want := (uint32(1)<<c.flips - 1) << (c.lanes - c.flips); previous != want {
			t.Errorf("%+v: the last is %#b, want %#b", c, previous, want)
		}
	}
}
