package format

import (
	"encoding/binary"
	"slices"
)

// native reports whether the machine has the byte order of the files, so that one
// can be used as it is. Elsewhere Split writes to its input.
var native = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// swap reverses the bytes of each number, which has unit bytes.
func swap(b []byte, unit int) {
	if unit > 1 {
		for number := range slices.Chunk(b, unit) {
			slices.Reverse(number)
		}
	}
}

// unit returns the bytes of each number in a section.
func (h *Header) unit(section int) int {
	if h.Measure > Tanimoto {
		if array := slices.Index(arraySections[:], section); array >= 0 {
			return int(h.Units[array])
		}
		if section == settingsSection {
			return 8
		}
	}
	switch section {
	case CodesSection, IDsSection, MarksSection, LinesSection:
		return 8
	case StartsSection, TwinsSection, DirectorySection, ArenaSection, OrderSection:
		return 4
	}
	return 1
}
