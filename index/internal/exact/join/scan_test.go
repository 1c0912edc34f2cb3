package join

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// The codes span several tiles and steps, and their links fill several batches a step.
func TestScanSendsEveryLinkOnce(t *testing.T) {
	const rows, radius = 2*tileRows + 3*tileQueries - 5, 23
	rng, codes := rand.New(rand.NewPCG(1, 2)), make([]uint64, rows)
	for i := range codes {
		codes[i] = rng.Uint64()
	}
	for _, split := range []int{0, tileRows + tileQueries - 7} {
		var want []Link
		for a := range cmp.Or(split, rows) {
			for b := max(a+1, split); b < rows; b++ {
				if d := bits.OnesCount64(codes[a] ^ codes[b]); d <= radius {
					want = append(want, Link{A: uint32(a), B: uint32(b), Distance: uint32(d)})
				}
			}
		}
		for _, workers := range []int{1, 2} {
			var got []Link
			reports, total := 0, 0
			j := Join{Bits: 64, Radius: radius, Codes: codes, Split: split, Workers: workers, Budget: int64(workers-1) << 30, words: 1, rows: rows, Progress: func(done, all int) {
				if reports, total = reports+1, all; done != reports {
					t.Errorf("report %d says %d of %d", reports, done, all)
				}
			}}
			err := j.each(t.Context(), func(link Link) bool { got = append(got, link); return true })
			slices.SortFunc(got, func(x, y Link) int { return cmp.Or(cmp.Compare(x.A, y.A), cmp.Compare(x.B, y.B)) })
			if err != nil || !slices.Equal(got, want) || reports == 0 || reports != total {
				t.Errorf("split %d, %d workers: %d links of %d, progress %d of %d, and %v", split, workers, len(got), len(want), reports, total, err)
			}
		}
	}
}
