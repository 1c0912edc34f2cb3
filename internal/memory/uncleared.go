package memory

import "unsafe"

// Uncleared is Make without the clearing, so it takes next to no time whatever the size. The
// elements have any content.
func Uncleared[T comparable](n int) []T {
	if n == 0 {
		return nil
	}
	size := n * int(unsafe.Sizeof(*new(T)))
	raw := Reserve(size + cacheLine)[:size+cacheLine]
	return View[T](raw[-uintptr(unsafe.Pointer(&raw[0]))%cacheLine:][:size])
}
