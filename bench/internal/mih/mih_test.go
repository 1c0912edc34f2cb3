package mih

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// crowd returns codes round one centre, so that many pairs lie near the radius.
func crowd(rng *rand.Rand, s Shape, rows int) (codes []uint64) {
	centre := make([]uint64, (s.Bits+63)/64)
	flip := func(code []uint64, times int) []uint64 {
		for range times {
			bit := rng.IntN(s.Bits)
			code[bit/64] ^= 1 << (bit % 64)
		}
		return code
	}
	flip(centre, s.Bits)
	for range rows {
		codes = append(codes, flip(slices.Clone(centre), rng.IntN(s.Radius+2))...)
	}
	return codes
}

func scan(codes, query []uint64, radius int) (all []Match) {
	for row := range len(codes) / len(query) {
		d := 0
		for i, word := range query {
			d += bits.OnesCount64(word ^ codes[row*len(query)+i])
		}
		if d <= radius {
			all = append(all, Match{uint32(row), uint32(d)})
		}
	}
	return all
}

func TestSearchFindsWhatAScanFinds(t *testing.T) {
	const rows, queries = 2000, 50
	rng := rand.New(rand.NewPCG(1, 2))
	for _, s := range []Shape{
		{20, 0, 1}, {64, 3, 3}, {64, 3, 4}, {64, 8, 3}, {64, 8, 7}, {128, 10, 6}, {166, 12, 7}, {256, 31, 11}, {256, 31, 32},
	} {
		codes := crowd(rng, s, rows)
		ix, words := New(codes, s), len(codes)/rows
		for query := range slices.Chunk(codes[:queries*words], words) {
			got := ix.Search(query)
			slices.SortFunc(got, func(a, b Match) int { return cmp.Compare(a.Row, b.Row) })
			if want := scan(codes, query, s.Radius); !slices.Equal(got, want) {
				t.Fatalf("%+v: got %d matches, which are not the scan's %d", s, len(got), len(want))
			}
		}
	}
}
