package verify

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/kernels"
)

func TestWithinAtEveryWidth(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for words := 1; words <= maxWords+2; words++ {
			const count = 20
			buffer, queries := backendtest.Guarded[uint64](t, count*words), backendtest.Guarded[uint64](t, words)
			codes, query := buffer[len(buffer)-count*words:], queries[len(queries)-words:]
			for i := range codes {
				codes[i] = rng.Uint64()
			}
			for i := range query {
				query[i] = ^codes[i] // row 0 is as far as can be
			}
			var distances [count]int
			for bit := range 64 * len(codes) {
				if (codes[bit/64]^query[bit/64%words])>>(bit%64)&1 == 1 {
					distances[bit/64/words]++
				}
			}
			rows := []uint32{0, count - 1, count, math.MaxUint32}
			for range callRows {
				rows = append(rows, rng.Uint32N(count))
			}
			for _, radius := range []int{0, distances[1] - 1, distances[1], 64*words - 1, 64 * words, math.MaxInt} {
				want := []Hit{42}
				for _, row := range rows {
					if row < count && distances[row] <= radius {
						want = append(want, NewHit(int(row), distances[row]))
					}
				}
				if got := Within([]Hit{42}, rows, query, codes, count, radius); !slices.Equal(got, want) {
					t.Fatalf("%d words, radius %d: got %d hits, want %d", words, radius, len(got), len(want))
				}
			}
		}
	})
}

// The kernel fuses kernels.Hamming with a comparison.
func TestWithinIsHamming(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		const count = 100
		rng := rand.New(rand.NewPCG(3, 4))
		for words := 1; words <= maxWords; words++ {
			codes := make([]uint64, count*words)
			for i := range codes {
				codes[i] = rng.Uint64()
			}
			query, radius := codes[:words], 32*words
			var rows []uint32
			var want []Hit
			for _, row := range rng.Perm(count) {
				rows = append(rows, uint32(row))
				if distance := kernels.Hamming(query, codes[row*words:][:words]); distance <= radius {
					want = append(want, NewHit(row, distance))
				}
			}
			if got := Within(nil, rows, query, codes, count, radius); !slices.Equal(got, want) {
				t.Fatalf("%d words: got %v, want %v", words, got, want)
			}
		}
	})
}
