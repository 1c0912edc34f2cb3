package rules

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortIDs(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, spell := range map[string]func(i int) uint64{
		"consecutive": func(i int) uint64 { return math.MaxUint64 - uint64(i) },
		"scattered":   func(i int) uint64 { return uint64(i) * 0x9e3779b97f4a7c15 },
		"two clumps":  func(i int) uint64 { return uint64(i%2)<<63 | uint64(3*i) },
	} {
		for _, n := range []int{0, 1, 2, 48, 49, 40000} {
			list := make([]uint64, n)
			for i, p := range rng.Perm(n) {
				list[i] = spell(p)
			}
			ids, order, err := SortIDs(t.Context(), list, n)
			if err != nil {
				t.Fatal(err)
			}
			want := slices.Sorted(slices.Values(list))
			if got, err := Gather(t.Context(), 2, list, 1, order); err != nil || !slices.Equal(got, want) {
				t.Fatalf("%s, n=%d: the order does not sort the ids", name, n)
			}
			for row, id := range want {
				if found, ok := ids.Find(id); ids.At(row) != id || !ok || found != row {
					t.Fatalf("%s, n=%d: row %d has id %d; id %d is at %d, %v", name, n, row, ids.At(row), id, found, ok)
				}
			}
			if _, ok := ids.Find(1); ok {
				t.Fatalf("%s, n=%d: found an absent id", name, n)
			}
			if n > 1 {
				list[n-1] = list[0]
				if _, _, err := SortIDs(t.Context(), list, n); !errors.Is(err, ErrDuplicateID) {
					t.Fatalf("%s, n=%d: a repeated id gave %v", name, n, err)
				}
			}
		}
	}
}
