package cover_test

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func mustNew(t testing.TB, p cover.Params) *cover.Family {
	t.Helper()
	f, err := cover.New(p)
	if err != nil {
		t.Fatalf("%+v: %v", p, err)
	}
	return f
}

func allMasks(f *cover.Family) (masks []uint64) {
	for i := range f.Len() {
		masks = f.Mask(masks, i)
	}
	return masks
}

func TestEveryDifferenceWithinTheRadiusIsCovered(t *testing.T) {
	for _, c := range []struct {
		cover.Params
		masks int
	}{
		{cover.Params{Radius: 0}, 1},
		{cover.Params{Radius: 1}, 3},
		{cover.Params{Radius: 5}, 63},
		{cover.Params{Radius: 6, Parts: 3}, 21},
		{cover.Params{Radius: 5, Parts: 6}, 6},
		{cover.Params{Radius: 5, Parts: 5, Copies: 2}, 35},
		{cover.Params{Radius: 4, Parts: 7, Copies: 3}, 21},
		{cover.Params{Radius: 2, Matrices: 3}, 127},
		{cover.Params{Radius: 5, Radii: []int{2, 0, 1}}, 11},
		{cover.Params{Radius: 3, Radii: []int{1, 3, 0}, Copies: 2, Matrices: 2}, 135},
	} {
		for _, c.Bits = range []int{1, 5, 13} {
			for c.Seed = range 6 {
				c.Balanced = c.Seed%2 == 1
				masks := allMasks(mustNew(t, c.Params))
				if len(masks) != c.masks || slices.Max(masks)>>c.Bits != 0 {
					t.Fatalf("%+v: %d masks, the greatest %#x", c, len(masks), slices.Max(masks))
				}
				for difference := range uint64(1) << c.Bits {
					if bits.OnesCount64(difference) <= c.Radius && !slices.ContainsFunc(masks, func(m uint64) bool { return m&difference == 0 }) {
						t.Fatalf("%+v: no mask avoids %#b", c, difference)
					}
				}
			}
		}
	}
}

func TestFirstMasksCoverSmallerRadii(t *testing.T) {
	masks := allMasks(mustNew(t, cover.Params{Bits: 12, Radius: 5, Balanced: true}))
	for difference := range uint64(1) << 12 {
		if s := bits.OnesCount64(difference); s <= 5 && !slices.ContainsFunc(masks[:2<<s-1], func(m uint64) bool { return m&difference == 0 }) {
			t.Fatalf("none of the first %d masks avoids %#b", 2<<s-1, difference)
		}
	}
}

func TestCollisionProbabilities(t *testing.T) {
	const trials = 4000
	for _, c := range []struct {
		cover.Params
		perBit float64
	}{
		{cover.Params{Bits: 16, Radius: 3}, 1.0 / 2},
		{cover.Params{Bits: 16, Radius: 4, Parts: 5, Copies: 2}, 1 - 2.0/(2*5)},
		{cover.Params{Bits: 16, Radius: 1, Matrices: 2}, 1.0 / 4},
	} {
		differences := []uint64{0b100, 0b1000000010, 0b1000000000100101}
		collisions := make([]float64, len(differences))
		for c.Seed = range trials {
			f := mustNew(t, c.Params)
			mask := f.Mask(nil, int(c.Seed)%f.Len())[0] // one a family, so that trials are independent
			for i, difference := range differences {
				if mask&difference == 0 {
					collisions[i]++
				}
			}
		}
		for i, difference := range differences {
			p := math.Pow(c.perBit, float64(bits.OnesCount64(difference)))
			if got := collisions[i] / trials; math.Abs(got-p) > 3.5*math.Sqrt(p*(1-p)/trials) {
				t.Errorf("%+v: difference %#b collides at a rate of %.4f, want %.4f", c.Params, difference, got, p)
			}
		}
	}
}

func TestBalancedMasksAreHeavy(t *testing.T) {
	// Each floor is within 2 of the heaviest lightest mask that any rows can give.
	for _, c := range []struct{ bits, radius, floor int }{{21, 2, 12}, {16, 1, 10}, {32, 4, 15}, {64, 3, 32}, {24, 7, 6}} {
		for i, mask := range allMasks(mustNew(t, cover.Params{Bits: c.bits, Radius: c.radius, Balanced: true})) {
			if weight := bits.OnesCount64(mask); weight < c.floor {
				t.Errorf("%+v: mask %d has weight %d", c, i, weight)
			}
		}
	}
}

var keyed = []cover.Params{
	{Bits: 64, Radius: 3, Seed: 1},
	{Bits: 166, Radius: 7, Parts: 5, Copies: 2, Seed: 2},
	{Bits: 70, Radius: 2, Matrices: 2, Seed: 3},
	{Bits: 256, Radius: 11, Radii: []int{4, 3, 2}, Balanced: true, Seed: 4},
	{Bits: 7, Radius: 9, Parts: 10, Seed: 5},
	{Bits: 881, Radius: 3, Parts: 3, Copies: 2, Matrices: 2, Balanced: true, Seed: math.MaxUint64},
}

func TestKeysAreEqualExactlyWhereMasksAgree(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for _, p := range keyed {
			f, words := mustNew(t, p), (p.Bits+63)/64
			masks := allMasks(f)
			x := make([]uint64, words)
			for range 100 {
				y := slices.Clone(x)
				for range rng.IntN(p.Radius + 3) {
					bit := rng.IntN(p.Bits)
					y[bit/64] ^= 1 << (bit % 64)
				}
				a, _ := f.Keys(nil, x)
				b, _ := f.Keys([]uint64{99}, y)
				for i := range f.Len() {
					agree := true
					for w := range x {
						agree = agree && (x[w]^y[w])&masks[i*words+w] == 0
					}
					if agree != (a[i] == b[i+1]) || slices.Contains(a[:i], a[i]) {
						t.Fatalf("%+v: mask %d agrees: %v, but the keys are %#x and %#x", p, i, agree, a[i], b[i+1])
					}
				}
				x = y
			}
			dst := make([]uint64, 0, f.Len())
			if allocs := testing.AllocsPerRun(10, func() { _, _ = f.Keys(dst, x) }); allocs != 0 {
				t.Errorf("%+v: Keys allocates %v times", p, allocs)
			}
		}
	})
}

// Users store keys. These digests may never change.
func TestGoldenMasksAndKeys(t *testing.T) {
	digest := func(words []uint64) (sum uint64) {
		for _, w := range words {
			sum = bits.RotateLeft64(sum^w, 23) * 0x2545f4914f6cdd1d
		}
		return sum
	}
	golden := []string{
		"15 3f2f80f8af3319b5 a70ef316be13b3a8",
		"35 82775390f4f66184 dedff09f2913d26c",
		"31 3716545306b25319 1e9157b0cd6004a7",
		"53 2adfb35a6e4a962b 101ec86279dc113b",
		"10 c4fc65db9979fdc4 66f89483ce5e629c",
		"93 80417b6499bb4313 59ad3b2a4f86677d",
		"32767 f051c934439c77b9 2b6692592bae20ac",
	}
	// The last has too many masks for the greedy choice of rows.
	params := append(slices.Clone(keyed), cover.Params{Bits: 300, Radius: 14, Balanced: true, Seed: 6})
	backendtest.Each(t, func(t *testing.T) {
		for i, p := range params {
			code := make([]uint64, (p.Bits+63)/64)
			for bit := 0; bit < p.Bits; bit += 3 {
				code[bit/64] |= 1 << (bit % 64)
			}
			f := mustNew(t, p)
			again := mustNew(t, f.Params())
			for _, f := range []*cover.Family{f, again} {
				var masks []uint64
				for i := range min(f.Len(), 200) {
					masks = f.Mask(masks, i)
				}
				keys, _ := f.Keys(nil, code)
				if got := fmt.Sprintf("%d %016x %016x", f.Len(), digest(masks), digest(keys)); got != golden[i] {
					t.Errorf("%+v: got %q, want %q", p, got, golden[i])
				}
			}
		}
	})
}

func TestPaperChoices(t *testing.T) {
	type choice func(bits, radius, n int, c float64) (cover.Params, error)
	for _, c := range []struct {
		choose    choice
		radius, n int
		c         float64
		want      cover.Params
	}{
		{cover.LargeRadius, 100, 1 << 30, 3, cover.Params{Parts: 100, Copies: 14}},
		{cover.LargeRadius, 4, 1 << 30, 3, cover.Params{Parts: 4, Copies: 4}},
		{cover.LargeRadius, 0, 1, 2, cover.Params{Parts: 1, Copies: 1}},
		{cover.SmallRadius, 1, 1 << 30, 3, cover.Params{Matrices: 10}},
		{cover.SmallRadius, 10, 1 << 30, 3, cover.Params{Matrices: 1}},
		{cover.SmallRadius, 2, 1e6, 4, cover.Params{Matrices: 3}},
		{cover.SmallRadius, 0, 1, 2, cover.Params{Matrices: 1}},
	} {
		c.want.Bits, c.want.Radius = 128, c.radius
		got, err := c.choose(128, c.radius, c.n, c.c)
		if err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("got %+v, %v; want %+v", got, err, c.want)
		}
		mustNew(t, got)
		for _, bad := range []float64{0.5, math.NaN(), math.Inf(1)} {
			if _, err := c.choose(128, c.radius, c.n, bad); !errors.Is(err, cover.ErrOptions) {
				t.Errorf("c = %v gave %v", bad, err)
			}
		}
	}
}

// A factor of ln n or log₂ n puts a formula on a whole number, where the last bit of
// a logarithm, which differs between platforms, must not decide.
func TestPaperChoicesIgnoreRounding(t *testing.T) {
	for n := 100; n < 1<<28; n += n/7 + 1 {
		for _, direction := range []float64{0, math.Inf(1)} {
			large, _ := cover.LargeRadius(128, 50, n, math.Nextafter(math.Log(float64(n))/3, direction))
			small, _ := cover.SmallRadius(128, 2, n, math.Nextafter(math.Log2(float64(n))/6, direction))
			if large.Copies != 6 || small.Matrices != 3 {
				t.Fatalf("n = %d gives %d copies and %d matrices", n, large.Copies, small.Matrices)
			}
		}
	}
}

func TestErrors(t *testing.T) {
	for _, c := range []struct {
		cover.Params
		want error
	}{
		{cover.Params{}, cover.ErrOptions},
		{cover.Params{Bits: 65537}, cover.ErrOptions},
		{cover.Params{Bits: 8, Radius: -1}, cover.ErrRadius},
		{cover.Params{Bits: 8, Parts: -1}, cover.ErrOptions},
		{cover.Params{Bits: 8, Parts: 2, Copies: 3}, cover.ErrOptions},
		{cover.Params{Bits: 256, Radius: 31}, cover.ErrTooLarge},
		{cover.Params{Bits: 8, Radius: math.MaxInt}, cover.ErrTooLarge},
		{cover.Params{Bits: 8, Radius: 1, Matrices: math.MaxInt}, cover.ErrTooLarge},
		{cover.Params{Bits: 8, Parts: math.MaxInt}, cover.ErrTooLarge},
		{cover.Params{Bits: 8, Radii: []int{math.MaxInt}}, cover.ErrTooLarge},
		{cover.Params{Bits: 8, Radius: 4, Radii: []int{1, 1}}, cover.ErrOptions},
		{cover.Params{Bits: 8, Radius: 2, Radii: []int{1, 1}, Copies: 2}, cover.ErrOptions},
		{cover.Params{Bits: 8, Radii: []int{1, -1}}, cover.ErrRadius},
		{cover.Params{Bits: 8, Parts: 3, Radii: []int{1}}, cover.ErrOptions},
		{cover.Params{Bits: 8, Positions: [][]int{{8}}}, cover.ErrOptions},
		{cover.Params{Bits: 8, Positions: [][]int{{0}, {1}}}, cover.ErrOptions},
		{cover.Params{Bits: 8, Parts: 2, Positions: [][]int{{0}, {0}}}, cover.ErrOptions},
		{cover.Params{Bits: 8, Parts: 2, Copies: 2, Positions: [][]int{{0, 0}, {1}}}, cover.ErrOptions},
	} {
		if _, err := cover.New(c.Params); !errors.Is(err, c.want) {
			t.Errorf("%+v: got %v, want %v", c.Params, err, c.want)
		}
	}
	f := mustNew(t, cover.Params{Bits: 8})
	if _, err := f.Keys(nil, []uint64{1, 2}); !errors.Is(err, cover.ErrLength) {
		t.Errorf("a long code gave %v", err)
	}
	if _, err := f.Keys(nil, []uint64{256}); !errors.Is(err, cover.ErrPadding) {
		t.Errorf("a set padding bit gave %v", err)
	}
}
