// Package block packs codes and ids into the elements that pass through a runner, which
// charges far more for an element than for a byte.
//
// A block is one byte for its role, and then rows. A row is a code in ⌈bits/8⌉ bytes, least
// significant first, the length of an id as a uvarint, and the id.
package block

import (
	"encoding/binary"
	"iter"

	"github.com/cespare/xxhash/v2"
)

// Size is the usual length of a full block: well below any runner's limit on an element.
const Size = 1 << 20

// A Role says whom the rows of a block are paired with.
type Role byte

// The roles, and their number.
const (
	Self  Role = iota // with each other
	Left              // with the rows of Right
	Right             // with the rows of Left
	Roles = 3
)

// New returns a block without rows.
func New(role Role) []byte { return []byte{byte(role)} }

// RoleOf returns the role of a block.
func RoleOf(block []byte) Role { return Role(block[0]) }

// A Row is a code with its id.
type Row []byte

// Hash stands in for a random number wherever rows are picked or dealt. It depends on the row
// alone, so a retry makes the same choices however the runner has bundled and ordered the rows.
func (r Row) Hash() uint64 { return xxhash.Sum64(r) }

// A Format is the layout of rows for one width of code.
type Format struct{ codeBytes int }

// For returns the format for codes of that many bits.
func For(bits int) Format { return Format{(bits + 7) / 8} }

// Words returns the length of a code in words.
func (f Format) Words() int { return (f.codeBytes + 7) / 8 }

// Append appends a row to dst.
func (f Format) Append(dst []byte, code []uint64, id []byte) []byte {
	end := len(dst) + f.codeBytes
	for _, word := range code {
		dst = binary.LittleEndian.AppendUint64(dst, word)
	}
	return append(binary.AppendUvarint(dst[:end], uint64(len(id))), id...)
}

// Rows yields each row of a block, with its offset.
func (f Format) Rows(block []byte) iter.Seq2[int, Row] {
	return func(yield func(int, Row) bool) {
		for at := 1; at < len(block); {
			_, end := f.idBounds(block[at:])
			if !yield(at, block[at:at+end]) {
				return
			}
			at += end
		}
	}
}

// Code fills code with that of a row.
func (f Format) Code(code []uint64, row Row) {
	whole := f.codeBytes / 8
	for i := range whole {
		code[i] = binary.LittleEndian.Uint64(row[8*i:])
	}
	if whole < len(code) {
		var last [8]byte
		copy(last[:], row[8*whole:f.codeBytes])
		code[whole] = binary.LittleEndian.Uint64(last[:])
	}
}

// ID returns the id of the row with which rows starts.
func (f Format) ID(rows []byte) []byte {
	start, end := f.idBounds(rows)
	return rows[start:end]
}

func (f Format) idBounds(rows []byte) (start, end int) {
	length, n := binary.Uvarint(rows[f.codeBytes:])
	return f.codeBytes + n, f.codeBytes + n + int(length)
}
