// Package indexfile tells an index file by its first bytes, for the command as well as
// for the index. docs/file-format.md specifies them.
package indexfile

import (
	"encoding/binary"
	"hash/crc32"
)

const (
	// Magic starts every index file.
	Magic = "\x89CVRLSH\n"
	// TableFormat numbers the meaning of the sections that hold the tables. Raise it when any
	// of that changes: a reader builds new tables from the codes for any other number.
	TableFormat = 2

	versionAt, tableFormatAt, measureAt = 8, 20, 160
	sizesAt, sections, metadataSection  = 64, 11, 2
	// HeadSize is that of the header, which the functions here read. It ends with its checksum.
	HeadSize = 192
)

// These are the kinds of index that the command opens.
const hamming, tanimoto, cosine = 0, 1, 3

// measure returns the kind of index in the file that starts with head. Version 1 has only one.
func measure(head []byte) uint32 {
	if len(head) < HeadSize || binary.LittleEndian.Uint32(head[versionAt:]) <= 1 {
		return hamming
	}
	return binary.LittleEndian.Uint32(head[measureAt:])
}

// IsTanimoto reports whether the file that starts with head is that of package index/tanimoto.
func IsTanimoto(head []byte) bool { return measure(head) == tanimoto }

// IsCosine reports whether the file that starts with head is that of package index/cosine.
func IsCosine(head []byte) bool { return measure(head) == cosine }

// Stale reports whether the file that starts with head is of binary codes, and has tables of another format.
func Stale(head []byte) bool {
	return len(head) >= HeadSize && measure(head) <= tanimoto && binary.LittleEndian.Uint32(head[tableFormatAt:]) != TableFormat
}

// Sizes returns the bytes of all the sections of the file that starts with head, and of its
// metadata. They are 0 if the header is damaged.
func Sizes(head []byte) (all, metadata int64) {
	if len(head) < HeadSize || crc32.ChecksumIEEE(head[:HeadSize-4]) != binary.LittleEndian.Uint32(head[HeadSize-4:]) {
		return 0, 0
	}
	size := func(section int) int64 {
		return int64(min(binary.LittleEndian.Uint64(head[sizesAt+8*section:]), 1<<48))
	}
	for section := range sections {
		all += size(section)
	}
	return all, size(metadataSection)
}
