package memory

import (
	"slices"
	"testing"
	"unsafe"
)

func TestMakeIsAlignedAndZero(t *testing.T) {
	for _, n := range []int{1, 3, 17, 1000, 3 << 20} {
		s := Make[uint32](n)
		if len(s) != n || uintptr(unsafe.Pointer(&s[0]))%64 != 0 || slices.Max(s) != 0 {
			t.Errorf("Make(%d): length %d at %p, maximum %d", n, len(s), s, slices.Max(s))
		}
		s[n-1] = 7
		if back := View[uint32](Bytes(s)); len(back) != n || back[n-1] != 7 {
			t.Errorf("Make(%d) does not survive Bytes and View", n)
		}
	}
}

func TestCloneCopiesAcrossHugePages(t *testing.T) {
	for _, n := range []int{0, 5, hugePage/2 + 3} {
		s := make([]uint32, n)
		for i := range s {
			s[i] = uint32(i + 1)
		}
		if got, err := Clone(t.Context(), 3, s); err != nil || !slices.Equal(got, s) || (n > 0 && &got[0] == &s[0]) {
			t.Errorf("%d elements are not copied: %v", n, err)
		}
	}
}
