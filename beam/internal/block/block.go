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

// Rows yields each row of a block.
func (f Format) Rows(block []byte) iter.Seq[Row] {
	return func(yield func(Row) bool) {
		for at := 1; at < len(block); {
			end := f.end(block, at)
			if !yield(block[at:end]) {
				return
			}
			at = end
		}
	}
}

// end returns the end of the row at an offset. It is short enough to be inlined.
func (f Format) end(block []byte, at int) int {
	at += f.codeBytes
	for length, shift := 0, 0; ; at, shift = at+1, shift+7 {
		if length |= int(block[at]&0x7f) << (shift & 63); block[at] < 0x80 {
			return at + 1 + length
		}
	}
}

// ID returns the id of the row at an offset.
func (f Format) ID(block []byte, at int) []byte {
	length, n := binary.Uvarint(block[at+f.codeBytes:])
	return block[at+f.codeBytes+n:][:length]
}
