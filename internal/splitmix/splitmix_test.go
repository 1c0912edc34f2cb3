package splitmix

import (
	"slices"
	"testing"
)

func TestGolden(t *testing.T) {
	s := New(0)
	if got, want := []uint64{s.Uint64(), s.Uint64(), s.Uint64()}, []uint64{0xe220a8397b1dcdaf, 0x6e789e6aa1b965f4, 0x6c45d188009454f}; !slices.Equal(got, want) {
		t.Errorf("Uint64 gave %#x, want %#x", got, want)
	}
	s = New(1)
	if got, want := []int{s.IntN(1), s.IntN(2), s.IntN(1000), s.IntN(1<<31 - 1)}, []int{0, 1, 971, 954254152}; !slices.Equal(got, want) {
		t.Errorf("IntN gave %v, want %v", got, want)
	}
	s = New(2)
	if got, want := []float64{s.Float64(), s.Float64()}, []float64{0.5911897341980794, 0.7491496838738246}; !slices.Equal(got, want) {
		t.Errorf("Float64 gave %v, want %v", got, want)
	}
	got := []int{0, 1, 2, 3, 4, 5, 6, 7}
	New(3).Shuffle(got)
	if want := []int{2, 5, 1, 6, 7, 3, 4, 0}; !slices.Equal(got, want) {
		t.Errorf("Shuffle gave %v, want %v", got, want)
	}
}

func TestShuffleIsUniform(t *testing.T) {
	const each = 2000
	s, seen := New(4), map[[3]int]int{}
	for range 6 * each {
		order := [3]int{0, 1, 2}
		s.Shuffle(order[:])
		seen[order]++
	}
	for order, n := range seen {
		if n < each*9/10 || n > each*11/10 {
			t.Errorf("%v came up %d times, want about %d", order, n, each)
		}
	}
}
