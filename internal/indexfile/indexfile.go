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

	versionAt, tableFormatAt, measureAt = 8, 20, 160
	// HeadSize is how many bytes Stale and IsTanimoto read.
	HeadSize = measureAt + 4
)

// IsTanimoto reports whether the file that starts with head is that of package index/tanimoto.
func IsTanimoto(head []byte) bool {
	return len(head) >= HeadSize && binary.LittleEndian.Uint32(head[versionAt:]) > 1 && binary.LittleEndian.Uint32(head[measureAt:]) == 1
}

// Stale reports whether the file that starts with head has tables of another format.
func Stale(head []byte) bool {
	return len(head) >= HeadSize && binary.LittleEndian.Uint32(head[tableFormatAt:]) != TableFormat
}
