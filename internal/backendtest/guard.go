package backendtest

import (
	"testing"
	"unsafe"
)

// Element is a type that kernels read or write.
type Element interface {
	~uint8 | ~uint16 | ~uint32 | ~uint64 | ~int32 | ~int64 | ~float32 | ~float64
}

// Guarded returns at least n zeroed elements that fill whole pages, with an
// inaccessible page on each side. A kernel that strays before buf[:k] or past
// buf[len(buf)-k:] faults. Where the system has no mprotect, the memory is plain.
func Guarded[T Element](t testing.TB, n int) []T {
	t.Helper()
	size := int(unsafe.Sizeof(T(0)))
	pages := guardedPages(t, max(n, 1)*size)
	return unsafe.Slice((*T)(unsafe.Pointer(&pages[0])), len(pages)/size)
}
