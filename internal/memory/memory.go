// Package memory allocates the large flat arrays of an index, and finds out how
// much memory the process may use.
package memory

import (
	"context"
	"math"
	"math/bits"
	"os"
	"runtime/debug"
	"sync"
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
	if size >= 2*hugePage {
		interior := raw[-uintptr(unsafe.Pointer(&raw[0]))%hugePage:]
		adviseHuge(interior[:len(interior)/hugePage*hugePage])
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&raw[0])), n)
}

// Populate has the system back a new array with memory in one call, which is
// quicker than a fault on each page.
func Populate[T comparable](s []T) {
	const worthwhile = 256 << 10
	if b := Bytes(s); len(b) >= worthwhile {
		populate(b[-uintptr(unsafe.Pointer(&b[0]))%uintptr(os.Getpagesize()):])
	}
}

// PopulateInParallel is Populate on several workers. They take different huge
// pages, where workers that fault on the same one would each clear it.
func PopulateInParallel[T comparable](ctx context.Context, workers int, s []T) error {
	b := Bytes(s)
	before := int(uintptr(unsafe.Pointer(unsafe.SliceData(b))) % hugePage)
	return parallel.Blocks(ctx, workers, before+len(b), hugePage, func(_, lo, hi int) {
		Populate(b[max(lo-before, 0) : hi-before])
	})
}

// Bytes views an array of a type without pointers as bytes, in the machine's order.
func Bytes[T comparable](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(*new(T))))
}

// View is the inverse of Bytes. b must be aligned for T.
func View[T comparable](b []byte) []T {
	if len(b) == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&b[0])), len(b)/int(unsafe.Sizeof(*new(T))))
}

// Limit returns the least of the machine's memory, the container's limit and
// what the address space can hold, as far as each can be found out.
var Limit = sync.OnceValue(func() int64 {
	limit := int64(1) << 46
	if bits.UintSize == 32 {
		limit = math.MaxInt32
	}
	if system := systemLimit(); system > 0 {
		limit = min(limit, system)
	}
	return limit
})

// SoftLimit is Limit, lowered to GOMEMLIMIT.
func SoftLimit() int64 { return min(Limit(), debug.SetMemoryLimit(-1)) }
