package format

import (
	"encoding/binary"
	"slices"
)

// native reports whether the machine has the byte order of the files, so that one
// can be used as it is. Elsewhere Decode writes to its input.
var native = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// swap reverses the bytes of each number in a whole number of a section's elements.
func swap(section int, b []byte) {
	reverse := func(b []byte, size int) {
		for number := range slices.Chunk(b, size) {
			slices.Reverse(number)
		}
	}
	switch section {
	case CodesSection, IDsSection, MarksSection, LinesSection:
		reverse(b, 8)
	case StartsSection, TwinsSection, DirectorySection, ArenaSection, OrderSection:
		reverse(b, 4)
	}
}
