package block

import (
	"encoding/binary"
	"iter"
	"slices"
)

// A Batch is some rows of a block with their codes side by side. Short loops over those are
// several times quicker than one long loop that takes each row through every step.
type Batch struct {
	Codes []uint64
	// Starts has the offset in the block of each row, and of the end of the last.
	Starts []uint32
}

// batchWords is about the length of a batch's codes, which should stay in the first-level cache.
const batchWords = 512

// Batches yields all the rows of a block, each time in the memory of b.
func (f Format) Batches(b *Batch, block []byte) iter.Seq[*Batch] {
	return func(yield func(*Batch) bool) {
		for at := 1; at < len(block); {
			if at = f.fill(b, block, at); !yield(b) {
				return
			}
		}
	}
}

func (f Format) fill(b *Batch, block []byte, at int) (end int) {
	words := f.Words()
	most := max(batchWords/words, 1)
	starts, rows := slices.Grow(b.Starts[:0], most+1)[:most+1], 0
	// Ids often have one length. While they do, a row need not wait for that of the one before.
	if length := block[at+f.codeBytes]; length < 0x80 {
		for step := f.codeBytes + 1 + int(length); rows < most && at < len(block) && block[at+f.codeBytes] == length; rows++ {
			starts[rows], at = uint32(at), at+step
		}
	}
	for ; rows < most && at < len(block); rows++ {
		starts[rows], at = uint32(at), f.end(block, at)
	}
	starts[rows] = uint32(at)

	codes := slices.Grow(b.Codes[:0], most*words)[:rows*words]
	for word := range f.codeBytes / 8 {
		for row, start := range starts[:rows] {
			codes[row*words+word] = binary.LittleEndian.Uint64(block[int(start)+8*word:])
		}
	}
	if tail := f.codeBytes % 8; tail > 0 {
		for row, start := range starts[:rows] {
			var last [8]byte
			copy(last[:tail], block[int(start)+f.codeBytes-tail:])
			codes[(row+1)*words-1] = binary.LittleEndian.Uint64(last[:])
		}
	}
	b.Codes, b.Starts = codes, starts[:rows+1]
	return at
}
