// Package memory allocates the large flat arrays of an index. Its package limits
// says how much memory there is for them.
package memory

import (
	"context"
	"os"
	"strings"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/parallel"
)

const (
	cacheLine = 64
	hugePage  = 2 << 20
)

// Make returns n zeroed elements of a type without pointers, starting on a cache
// line. A large array asks for huge pages, as random reads of it would
// otherwise miss the TLB as well as the cache.
func Make[T comparable](n int) []T {
	if n == 0 {
		return nil
	}
	size := n * int(unsafe.Sizeof(*new(T)))
	raw := make([]byte, size+cacheLine)
	raw = raw[-uintptr(unsafe.Pointer(&raw[0]))%cacheLine:][:size]
	if size >= hugePage/2 {
		adviseHuge(raw)
		dropSmallPages(raw)
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&raw[0])), n)
}

// Reserve returns an empty slice with room for n bytes, on huge pages if it is large. Unlike Make
// it clears nothing, so fresh memory takes no room until it is filled.
func Reserve(n int) []byte {
	var b strings.Builder // the one way to get such memory
	b.Grow(n + 1)
	b.WriteByte(0)
	raw := unsafe.Slice(unsafe.StringData(b.String()), n)
	if n >= hugePage/2 {
		adviseHuge(raw)
	}
	return raw[:0]
}

// Slab is Reserve for a few huge pages that are about to be filled. Another core takes their faults meanwhile.
func Slab(n int) []byte {
	slab := Reserve(n)
	if n >= 2*hugePage {
		go Populate(context.Background(), 1, slab[hugePage/2:n]) //nolint:errcheck // cannot be cancelled
	}
	return slab
}

// Resize returns n elements with any content, in s if it has room.
func Resize[T comparable](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, n+n/8)
	}
	return s[:n]
}

// Populate has the system back a new array with memory, which is quicker than a
// fault on each page. Its only error is the context's.
func Populate[T comparable](ctx context.Context, workers int, s []T) error {
	return eachHugePage(ctx, workers, Bytes(s), func(int, int) {})
}

// Discard gives the memory of a large array back to the system at once, where the garbage
// collector would hold it until its next cycle. The array's content is then undefined. It acts
// only on Linux, and only on whole huge pages, so that none is split.
func Discard[T comparable](s []T) {
	b := Bytes(s)
	head := int(-uintptr(unsafe.Pointer(unsafe.SliceData(b))) % hugePage)
	if pages := (len(b) - head) / hugePage; pages > 0 {
		discard(b[head : head+pages*hugePage])
	}
}

// Clone returns a copy of s in memory from Make. Its only error is the context's.
func Clone[T comparable](ctx context.Context, workers int, s []T) ([]T, error) {
	out := Make[T](len(s))
	to, from := Bytes(out), Bytes(s)
	return out, eachHugePage(ctx, workers, to, func(lo, hi int) { copy(to[lo:hi], from[lo:hi]) })
}

// eachHugePage populates b and then visits it, a huge page at a time. Workers that
// faulted on the same one would each clear it.
func eachHugePage(ctx context.Context, workers int, b []byte, visit func(lo, hi int)) error {
	const worthwhile = 256 << 10 // bytes, for a system call
	before := int(uintptr(unsafe.Pointer(unsafe.SliceData(b))) % hugePage)
	if len(b) < worthwhile {
		workers = 1
	}
	return parallel.Blocks(ctx, workers, before+len(b), hugePage, func(_, lo, hi int) {
		lo, hi = max(lo-before, 0), hi-before
		if page := b[lo:hi]; len(page) >= worthwhile {
			populate(page[-uintptr(unsafe.Pointer(&page[0]))%uintptr(os.Getpagesize()):])
		}
		visit(lo, hi)
	})
}

// Bytes views an array of a type without pointers as bytes, in the machine's order.
func Bytes[T comparable](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(*new(T))))
}

// View is the inverse of Bytes. b must be aligned for T.
func View[T comparable](b []byte) []T {
	n := len(b) / int(unsafe.Sizeof(*new(T)))
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&b[0])), n)
}
