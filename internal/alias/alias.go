// Package alias tells whether slices share memory, without making
// them escape.
package alias

import "unsafe"

// Address returns where x starts.
func Address(x []uint64) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(x))) }

// Overlap reports whether a and b share an element.
func Overlap[T uint32 | uint64](a, b []T) bool {
	gap := uintptr(unsafe.Pointer(unsafe.SliceData(a))) - uintptr(unsafe.Pointer(unsafe.SliceData(b)))
	size := unsafe.Sizeof(a[0])
	return len(a) > 0 && len(b) > 0 && (gap < size*uintptr(len(b)) || -gap < size*uintptr(len(a)))
}

// Shifted reports whether slices of one length overlap without being the same.
func Shifted(a, b []uint64) bool {
	gap, size := Address(a)-Address(b), 8*uintptr(len(a))
	return gap != 0 && (gap < size || -gap < size)
}
