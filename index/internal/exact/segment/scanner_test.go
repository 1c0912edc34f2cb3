package segment

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

// checkScan compares a scan on two workers with a naive one.
func checkScan(t *testing.T, rows Rows, queries []uint64, radius, k int) {
	t.Helper()
	var q Query
	var s Scanner
	new(Room).Use(&q, &s)
	s.AddAll(queries, rows.Words, radius)
	emitted := 0
	s.Split(&q, rows, k, 2, func(query int, got []verify.Hit) {
		var want []verify.Hit
		for row := range len(rows.Codes) / rows.Words {
			distance := 0
			for i := range rows.Words {
				distance += bits.OnesCount64(queries[query*rows.Words+i] ^ rows.Codes[row*rows.Words+i])
			}
			if distance <= radius && (rows.Keep == nil || rows.Keep(row)) {
				want = append(want, verify.NewHit(row, distance))
			}
		}
		slices.Sort(want)
		if emitted, want = emitted+1, want[:min(k, len(want))]; !slices.Equal(got, want) {
			t.Errorf("query %d has %d hits, which are not the %d wanted", query, len(got), len(want))
		}
	})
	if emitted != len(queries)/rows.Words {
		t.Errorf("%d queries were answered", emitted)
	}
}

// The codes with the most ones are in the second worker's share. They all match the second
// query, which gives up on the planes there, while the first query is done.
func TestOneQueryGivesUpOnThePlanesInOneShare(t *testing.T) {
	const words, n = 16, 2 * splitWords / 16
	rng, codes, dense := rand.New(rand.NewPCG(1, 2)), make([]uint64, n*words), slices.Repeat([]uint64{0xffffffff}, words)
	for row := range n {
		code := codes[row*words:][:words]
		if row%3 == 0 {
			copy(code, dense)
		}
		code[rng.IntN(words)] ^= 1 << rng.IntN(64)
	}
	set, err := planes.Build(t.Context(), codes, nil, 64*words, true, 1)
	if err != nil {
		t.Fatal(err)
	}
	sparse := slices.Clone(codes[words:][:words])
	sparse[0] ^= 1
	checkScan(t, Rows{Codes: codes, Words: words, Planes: set}, append(sparse, dense...), 1, All)
}

// Hits that the filter refuses must not count as a crowd, for which the scan would drop the filter.
func TestManyRefusedHitsLeaveTheNearest(t *testing.T) {
	const n = mostHits/BatchQueries + 1000
	rows := Rows{Codes: make([]uint64, n), Words: 1, Keep: func(row int) bool { return row >= n-3 }}
	checkScan(t, rows, make([]uint64, BatchQueries), 64, 2)
}

func TestOnlyTheSecondShareIsCrowded(t *testing.T) {
	if testing.Short() {
		t.Skip("finds over a million hits")
	}
	codes := append(slices.Repeat([]uint64{1}, splitWords), make([]uint64, splitWords)...)
	checkScan(t, Rows{Codes: codes, Words: 1}, make([]uint64, mostHits/splitWords+1), 0, All)
}
