package table

import (
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// Go has no prefetch instruction, and a prefetch has no result, so the Go twin of
// this kernel is to do nothing.

// prefetchLimit is the most lines that one call prefetches: 256 KiB, beyond which
// the first would leave a small L2 cache before their use.
const prefetchLimit = 4096

// PrefetchRows starts to load the first line of the given rows of items, each of
// which is width elements. A row out of range is harmless.
func PrefetchRows[T comparable](items []T, width int, rows []uint32) {
	base, stride := unsafe.Pointer(unsafe.SliceData(items)), width*int(unsafe.Sizeof(items[0]))
	rows = rows[:min(len(rows), prefetchLimit)]
	switch {
	case backend.IsAVX512():
		prefetchRowsAVX512(base, stride, rows)
	case backend.IsAVX2():
		prefetchRowsAVX2(base, stride, rows)
	case backend.IsNEON():
		prefetchRowsNEON(base, stride, rows)
	}
}
