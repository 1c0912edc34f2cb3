// Package alias tells whether slices of words share memory, without making
// them escape.
package alias

import "unsafe"

// Address returns where x starts.
func Address(x []uint64) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(x))) }

// Overlap reports whether a and b share a word.
func Overlap(a, b []uint64) bool {
	gap := Address(a) - Address(b)
	return len(a) > 0 && len(b) > 0 && (gap < 8*uintptr(len(b)) || -gap < 8*uintptr(len(a)))
}

// Shifted reports whether slices of one length overlap without being the same.
func Shifted(a, b []uint64) bool {
	gap, size := Address(a)-Address(b), 8*uintptr(len(a))
	return gap != 0 && (gap < size || -gap < size)
}
