package segment

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/verify"
)

func TestCodesWithEqualHashesAreNotTwins(t *testing.T) {
	// The second word of each code cancels the hash of its first.
	firsts := []uint64{1, 2, 1, 3, 2}
	hashes := make([]uint64, len(firsts))
	hashCodes(hashes, firsts, 1)
	var codes []uint64
	for i, first := range firsts {
		codes = append(codes, first, -hashes[i])
	}
	if hashCodes(hashes, codes, 2); slices.Min(hashes) != slices.Max(hashes) {
		t.Fatalf("the hashes differ: %x", hashes)
	}
	twins, err := FindTwins(t.Context(), codes, 2, 0, 1)
	for row, want := range [][]uint32{{2}, {4}, nil, nil, nil} {
		if got := twins.Of(row); err != nil || !slices.Equal(got, want) {
			t.Errorf("row %d: got %v, %v; want %v", row, got, err, want)
		}
	}
}

func TestSortHits(t *testing.T) {
	const rows = 1 << 30
	rng := rand.New(rand.NewPCG(1, 2))
	var q Query
	for _, n := range []int{0, 1, 2, insertionLimit, insertionLimit + 1, 100, 3000} {
		for _, spread := range []int{1, 50, 5000, rows} { // narrow ones repeat rows and crowd buckets
			q.hits = q.hits[:0]
			for range n {
				row := rng.IntN(spread)
				q.hits = append(q.hits, verify.NewHit(row, row%3*32768))
			}
			want := slices.Compact(slices.Sorted(slices.Values(q.hits)))
			if q.sortHits(rows); !slices.Equal(q.hits, want) {
				t.Errorf("%d hits among %d rows are not sorted and distinct", n, spread)
			}
		}
	}
}
