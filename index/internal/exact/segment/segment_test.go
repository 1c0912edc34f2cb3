package segment

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

func TestSortHits(t *testing.T) {
	const rows = 1 << 30
	rng := rand.New(rand.NewPCG(1, 2))
	var q Query
	for _, n := range []int{0, 1, 2, insertionLimit, insertionLimit + 1, 100, 3000} {
		for _, spread := range []int{1, 50, 5000, rows} { // narrow ones repeat rows and tie in their leading digits
			q.hits = q.hits[:0]
			for range n {
				row := rows - 1 - rng.IntN(spread)
				q.hits = append(q.hits, verify.NewHit(row, row%3*32768))
			}
			want := slices.Compact(slices.Sorted(slices.Values(q.hits)))
			if n%2 == 0 {
				q.thin()
			}
			if !slices.Equal(q.sortHits(q.hits, rows, 65536), want) {
				t.Errorf("%d hits among %d rows are not sorted and distinct", n, spread)
			}
		}
	}
}
