package format

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/coverlsh/coverlsh/index/internal/table"
)

// Native reports whether the machine has the byte order of the files, so that one
// can be used as it is. Elsewhere Decode writes to its input.
var Native = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// swap reverses the bytes of each number in a whole number of a section's elements.
func swap(section int, b []byte) {
	reverse := func(b []byte, size int) {
		for number := range slices.Chunk(b, size) {
			slices.Reverse(number)
		}
	}
	switch section {
	case codesSection, idsSection, marksSection:
		reverse(b, 8)
	case startsSection, twinsSection, arenaSection:
		reverse(b, 4)
	case directorySection:
		const tags = int(unsafe.Offsetof(table.Bucket{}.Starts))
		for bucket := range slices.Chunk(b, table.BucketBytes) {
			reverse(bucket[:min(tags, len(bucket))], 2)
			reverse(bucket[min(tags, len(bucket)):], 4)
		}
	}
}
