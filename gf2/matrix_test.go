package gf2

import (
	"slices"
	"testing"
)

func TestRandomGolden(t *testing.T) {
	m := Random(2, 70, 7)
	got, want := slices.Concat(m.Row(0), m.Row(1)), []uint64{0x63cbe1e459320dd7, 0x1c, 0xe6984080bab12a02, 0xb}
	if !slices.Equal(got, want) {
		t.Errorf("got %#x, want %#x", got, want)
	}
}
