package layout

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/cover"
)

// A packing is what New takes beside a family.
type packing struct {
	key             Key
	lanes, laneBits int
}

func mustNew(t *testing.T, p cover.Params, with packing) *Layout {
	t.Helper()
	f, err := cover.New(p)
	if err != nil {
		t.Fatal(err)
	}
	l := New(f, slices.Repeat([]Key{with.key}, len(f.Params().Radii)), with.lanes, with.laneBits)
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
		if bits.OnesCount32(key) == bits.OnesCount32(sweep.Flips) && key>>l.Tables[sweep.Table].SlotBits == 0 &&
			float64(sweep.Probes) == Choose(l.Tables[sweep.Table].SlotBits, bits.OnesCount32(key)) && sweep.Failures(word) == 0 {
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
	for i := range 4 * len(families) {
		p := families[i/4]
		p.Bits = 13
		l := mustNew(t, p, []packing{{Key{13, 13}, Lanes, 1}, {Key{2, 2}, Lanes, 1}, {Key{2, 4}, 5, 1}, {Key{1, 1}, 3, 2}}[i%4])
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
			for _, with := range []packing{{Key{16, 48}, 12, 1}, {Key{10, 10}, Lanes, 3}, {Key{20, MaxDensity.KeyBits}, Lanes, MaxDensity.LaneBits}} {
				l := mustNew(t, p, with)
				for range 200 {
					radius, difference := rng.IntN(p.Radius+3), make([]uint64, (p.Bits+63)/64)
					for range radius {
						bit := rng.IntN(p.Bits)
						difference[bit/64] |= 1 << (bit % 64)
					}
					if s := l.Schedule(radius); !finds(l, s, difference) {
						t.Fatalf("%+v, %+v at radius %d misses %x", p, with, radius, difference)
					}
				}
			}
		}
	}
}

func TestFilterRejectsMostFarCodes(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, sweep := range mustNew(t, cover.Params{Bits: 64, Radius: 8, Parts: 3, Balanced: true}, packing{Key{12, 12}, Lanes, 1}).Schedule(8).Sweeps {
		passed := 0
		for range 10000 {
			if sweep.Failures(rng.Uint32()) == 0 {
				passed++
			}
		}
		if passed > 10 {
			t.Errorf("%+v passes %d of 10,000 random words", sweep, passed)
		}
	}
}

func TestFiltersStayWithinTheirLanes(t *testing.T) {
	for lanes := range Lanes + 1 {
		for _, sweep := range mustNew(t, cover.Params{Bits: 128, Radius: 7, Parts: 4, Balanced: true}, packing{Key{16, 16}, lanes, 1}).Schedule(9).Sweeps {
			if (sweep.Masks[0]|sweep.Masks[1])<<lanes != 0 {
				t.Fatalf("%+v tests more than %d lanes", sweep, lanes)
			}
		}
	}
}

func TestStrictest(t *testing.T) {
	for _, c := range []struct {
		tests []Test
		want  [2]Test
	}{
		{[]Test{{0, 0}, {3, 3}}, [2]Test{}},
		{[]Test{{8, 0}, {9, 1}}, [2]Test{{8, 0}}}, // the first implies the second
		{[]Test{{3, 0}, {8, 1}, {12, 5}}, [2]Test{{8, 1}, {3, 0}}},
		{[]Test{{9, 2}, {12, 4}}, [2]Test{{9, 2}, {12, 4}}},
	} {
		if got := Strictest(c.tests); got != c.want {
			t.Errorf("of %v: got %v, want %v", c.tests, got, c.want)
		}
	}
}

// A schedule that was merely cut short would lose matches.
func TestARadiusWithTooManyProbesHasNoSchedule(t *testing.T) {
	l := mustNew(t, cover.Params{Bits: 512, Radius: 3, Balanced: true}, packing{Key{30, 30}, Lanes, 1})
	const radius = 11 // 15 tables, each with five flips of 30 bits
	if l.Shares(radius) == nil {
		t.Fatal("the parts cannot serve the radius at any cost")
	}
	if s := l.Schedule(radius); s.Probes != 0 {
		t.Errorf("the schedule has %d probes", s.Probes)
	}
}

func TestAttachRefusesWhatWouldReadOutOfBounds(t *testing.T) {
	const width = 64
	for name, damage := range map[string]func(*Layout){
		"a bit past the code":    func(l *Layout) { l.Tables[0].Feeds[0].Bit = width },
		"a lane past the sketch": func(l *Layout) { l.Tables[0].Feeds[0].Lane = 2 * Lanes },
		"a link past the word":   func(l *Layout) { l.Tables[0].Links = []uint8{Lanes + 1} },
		"a missing table":        func(l *Layout) { l.Tables = l.Tables[1:] },
	} {
		l := mustNew(t, cover.Params{Bits: width, Radius: 2}, packing{Key{8, 8}, Lanes, 1})
		if damage(l); l.Attach(width) {
			t.Errorf("attached a layout with %s", name)
		}
	}
}
