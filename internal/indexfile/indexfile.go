// Package indexfile tells an index file by its first bytes, for the command as well as
// for the index. docs/file-format.md specifies them.
package indexfile

import "encoding/binary"

const (
	// Magic starts every index file.
	Magic = "\x89CVRLSH\n"
	// TableFormat numbers the meaning of the sections that hold the tables. Raise it when any
	// of that changes: a reader builds new tables from the codes for any other number.
	TableFormat = 2

	tableFormatAt = 20
	// HeadSize is how many bytes Stale reads.
	HeadSize = tableFormatAt + 4
)

// Stale reports whether the file that starts with head has tables of another format.
func Stale(head []byte) bool {
	return len(head) >= HeadSize && binary.LittleEndian.Uint32(head[tableFormatAt:]) != TableFormat
}
