package join

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// skewed returns codes of two words. Half of them lie round a line, along which the triangle
// inequality is tight, and a few are copies.
func skewed(n int) []uint64 {
	rng, codes := rand.New(rand.NewPCG(1, 2)), make([]uint64, 2*n)
	for row := range n {
		code := codes[2*row:][:2]
		switch kind := rng.IntN(20); {
		case kind == 0:
			copy(code, codes[2*rng.IntN(row+1):])
		case kind < 10:
			code[0], code[1] = rng.Uint64(), rng.Uint64()
		default:
			for position := range rng.IntN(129) {
				code[position/64] |= 1 << (position % 64)
			}
			for range rng.IntN(6) {
				code[rng.IntN(2)] ^= 1 << rng.IntN(64)
			}
		}
	}
	return codes
}

func TestDenseCodesArePairedOnce(t *testing.T) {
	const radius = 5
	n := 3 * tileRows
	if testing.Short() {
		n = tileRows / 2
	}
	codes := skewed(n)
	var want []Link
	for a := range n {
		for b := a + 1; b < n; b++ {
			if d := bits.OnesCount64(codes[2*a]^codes[2*b]) + bits.OnesCount64(codes[2*a+1]^codes[2*b+1]); d <= radius {
				want = append(want, Link{A: uint32(a), B: uint32(b), Distance: uint32(d)})
			}
		}
	}
	family, err := cover.New(cover.Params{Bits: 128, Radius: radius, Parts: 3})
	if err != nil {
		t.Fatal(err)
	}
	backendtest.Each(t, func(t *testing.T) {
		for _, family := range []*cover.Family{family, nil} {
			j := Join{Bits: 128, Radius: radius, Codes: codes, Workers: 2, Family: family, Budget: 1 << 30}
			if err := cmp.Or(j.Prepare(t.Context()), j.plan()); err != nil {
				t.Fatal(err)
			}
			if family == nil {
				j.layout = nil // a scan of all the items
			} else if rows, sparse := j.findCore(t.Context()); sparse == 0 || len(rows)-sparse < n/4 {
				t.Errorf("%d of %d items are outside the core", sparse, len(rows))
			}
			var got []Link
			add := func(link Link) bool {
				got = append(got, Link{A: min(link.A, link.B), B: max(link.A, link.B), Distance: link.Distance})
				return true
			}
			j.equalPairs(add)
			err := j.each(t.Context(), func(link Link) bool { return j.expand(link, add) })
			slices.SortFunc(got, func(x, y Link) int { return cmp.Or(cmp.Compare(x.A, y.A), cmp.Compare(x.B, y.B)) })
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("with tables %v: %d pairs, want %d, and the error %v", family != nil, len(got), len(want), err)
			}
		}
	})
}
