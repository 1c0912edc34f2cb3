package minhash

import (
	"encoding/binary"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A segment is some signatures with a table for each band. It has no tables if the scheme has no
// bands, or if it is frozen without rows.
type segment struct {
	rows       []uint64 // back to back, as pack makes them; a tail has room for more
	tableBytes int64

	// These are for a frozen segment.
	ids    rules.IDs
	frozen *hashtables.Tables

	// These are for a tail.
	growing *hashtables.Growing
}

func (s *segment) Bytes() int64 { return 8*int64(len(s.rows)) + s.ids.Bytes() + s.tableBytes }

// littleEndian means that the words of a row are its components as they lie in memory.
var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// words returns the length of a row.
func (s *scheme) words() int { return (s.params.Size + 1) / 2 }

// pack puts two components in each word of a row, the first in the low half. A half that is left over is zero.
func pack(row []uint64, values []uint32) {
	if littleEndian {
		row[len(row)-1] = 0
		copy(memory.Bytes(row), memory.Bytes(values))
		return
	}
	clear(row)
	for i, value := range values {
		row[i/2] |= uint64(value) << (i % 2 * 32)
	}
}

// A scratch is one goroutine's memory for reading and hashing rows. The zero value is ready.
type scratch struct {
	values []uint32
	hashes []uint64
}

// unpack returns the components of one of some rows. They are valid until the next call with that scratch.
func (s *scheme) unpack(rows []uint64, row int, spare *scratch) []uint32 {
	words := rows[row*s.words():][:s.words()]
	if littleEndian {
		return memory.View[uint32](memory.Bytes(words))[:s.params.Size]
	}
	spare.values = memory.Resize(spare.values, s.params.Size)
	for i := range spare.values {
		spare.values[i] = uint32(words[i/2] >> (i % 2 * 32))
	}
	return spare.values
}

// hashAll returns the hashes of all a signature's bands. They are valid until the next call with that scratch.
func (s *scheme) hashAll(values []uint32, spare *scratch) []uint64 {
	spare.hashes = memory.Resize(spare.hashes, s.bands)
	s.hashBands(spare.hashes, values, 0)
	return spare.hashes
}
