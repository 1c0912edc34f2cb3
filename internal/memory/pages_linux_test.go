package memory

import (
	"bytes"
	"testing"
	"unsafe"
)

// A page that the system has taken back reads as zeros.
func TestDiscardGivesBackOnlyItsOwnWholePages(t *testing.T) {
	all := bytes.Repeat([]byte{1}, 5*hugePage)
	boundary := int(-uintptr(unsafe.Pointer(&all[0]))%hugePage) + hugePage
	Discard(all[boundary+1 : boundary+hugePage+1]) // which covers no page
	if bytes.IndexByte(all, 0) >= 0 {
		t.Fatal("a part of a page was given back")
	}
	Discard(all[boundary-100 : boundary+2*hugePage+100])
	if first, count := bytes.IndexByte(all, 0), bytes.Count(all, []byte{0}); first != boundary || count != 2*hugePage {
		t.Errorf("%d bytes from %d were given back, want two huge pages from %d", count, first, boundary)
	}
	Discard([]uint32(nil))
}
