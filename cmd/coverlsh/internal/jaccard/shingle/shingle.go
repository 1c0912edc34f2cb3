// Package shingle cuts a text into shingles, which are its runs of a few words, and hashes them.
//
// Words are those of minhash.Shingles: runs of letters, digits and marks in lower case, and single
// characters of the scripts that leave no spaces. Unlike there, a text is first brought into the form
// NFC, and signs can be words too. The library's hashes must never change, and take a step for each
// character. These are never stored, so they are free to take 16 bytes at once.
//
// A text goes through three short loops. The first folds it to lower case, with zero bytes between
// its words. The second finds the edges of the words from bit masks, and the third hashes each. None
// has a branch that depends on where a word ends, which is what a loop over characters waits for.
package shingle

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"golang.org/x/text/unicode/norm"
)

// A Cutter cuts texts, on one goroutine.
type Cutter struct {
	words    int
	alphabet alphabet

	normal, folded []byte
	hashes         []uint64
}

// NewCutter returns a cutter for shingles of one or more words. With signs, each punctuation
// mark and each symbol is a word. Without, they only part words.
func NewCutter(words int, signs bool) *Cutter {
	return &Cutter{words: words, alphabet: newAlphabet(signs)}
}

// Cut returns a hash of each shingle of a text in UTF-8, in order. None is zero. The caller may change
// them, and the next call reuses the slice. A text with too few words has one shingle. So has a text
// with none, which only the same text shares.
func (c *Cutter) Cut(text []byte) []uint64 {
	var isNormal bool
	c.folded, isNormal = c.alphabet.fold(c.folded[:0], text)
	if !isNormal && !norm.NFC.IsNormal(text) {
		c.normal = norm.NFC.Append(c.normal[:0], text...)
		text = c.normal
		c.folded, _ = c.alphabet.fold(c.folded[:0], text)
	}
	c.hashWords()
	if len(c.hashes) == 0 {
		c.hashes = append(c.hashes, hashBytes(text))
	}
	return combine(c.hashes, min(c.words, len(c.hashes)))
}

const (
	blockBytes = 64 // of a folded text, which one mask describes
	stepBytes  = 16 // of a word, which one multiplication takes
)

// hashWords fills c.hashes with a hash of each word of c.folded.
func (c *Cutter) hashWords() {
	// The padding ends the last word, fills the last block, and lets any word be read in whole steps.
	length := len(c.folded)
	c.folded = append(c.folded, make([]byte, blockBytes+stepBytes)...)
	c.hashes = c.hashes[:0]

	// Edges are the starts and ends of words in turn. They are hashed whenever another block might not fit.
	var edges [16 * blockBytes]uint32
	count := 0
	var before uint64 // 1 if the last block ended within a word
	for start := 0; start <= length; start += blockBytes {
		inWord := nonzeroBytes((*[blockBytes]byte)(c.folded[start:]))
		changes := inWord ^ (inWord<<1 | before)
		before = inWord >> (blockBytes - 1)
		listOnes((*[blockBytes]uint32)(edges[count:]), changes, uint32(start))
		count += bits.OnesCount64(changes)
		if count > len(edges)-blockBytes {
			c.hashes = appendHashes(c.hashes, c.folded, edges[:count])
			edges[0] = edges[count-1] // the start of an unfinished word, if the count is odd
			count %= 2
		}
	}
	c.hashes = appendHashes(c.hashes, c.folded, edges[:count])
}

// nonzeroBytes returns a bit for each byte of a block.
func nonzeroBytes(block *[blockBytes]byte) (mask uint64) {
	const gather = 0x0002040810204081 // moves the high bit of each byte into the top byte
	for i := 0; i < blockBytes; i += 8 {
		bytes := binary.LittleEndian.Uint64(block[i:])
		nonzero := (bytes&^highBits + 0x7f*lowBits | bytes) & highBits
		mask = mask>>8 | nonzero*gather&(0xff<<56)
	}
	return mask
}

// listOnes writes the positions of a mask's ones, plus an offset. It may write some more.
func listOnes(dst *[blockBytes]uint32, mask uint64, offset uint32) {
	// Written out, eight positions take one branch.
	const top = 1 << 63 // spares each count its test for zero
	for i := 0; mask != 0; i += 8 {
		positions := (*[8]uint32)(dst[i:])
		next := func() uint32 {
			position := offset + uint32(bits.TrailingZeros64(mask|top))
			mask &= mask - 1
			return position
		}
		positions[0] = next()
		positions[1] = next()
		positions[2] = next()
		positions[3] = next()
		positions[4] = next()
		positions[5] = next()
		positions[6] = next()
		positions[7] = next()
	}
}

// stepMasks keep the first so many bytes of a step.
var stepMasks = func() (masks [stepBytes + 1]struct{ low, high uint64 }) {
	for n := range masks {
		masks[n].low = 1<<(8*n) - 1
		masks[n].high = 1<<(8*max(n-8, 0)) - 1
	}
	return masks
}()

// appendHashes appends the hash of the word between each two edges.
func appendHashes(dst []uint64, folded []byte, edges []uint32) []uint64 {
	first := len(dst)
	dst = slices.Grow(dst, len(edges)/2)[:first+len(edges)/2]
	hashes := dst[first:]
	for i := range hashes {
		start, end := edges[2*i], edges[2*i+1]
		var hash uint64
		for ; end-start > stepBytes; start += stepBytes {
			step := (*[stepBytes]byte)(folded[start:])
			hash = absorb(hash, binary.LittleEndian.Uint64(step[:]), binary.LittleEndian.Uint64(step[8:]))
		}
		step := (*[stepBytes]byte)(folded[start:])
		mask := &stepMasks[end-start]
		hashes[i] = absorb(hash, binary.LittleEndian.Uint64(step[:])&mask.low, binary.LittleEndian.Uint64(step[8:])&mask.high)
	}
	return dst
}

// absorb adds 16 bytes to a hash.
func absorb(hash, low, high uint64) uint64 {
	// Each constant has a byte that UTF-8 lacks, so no text can cancel one and zero the product.
	upper, lower := bits.Mul64(hash^low^0x9e3779f97f4a7c15, high^0xbf58476d1ce4fdb9)
	return upper ^ lower
}

// hashBytes returns a hash of any bytes.
func hashBytes(data []byte) uint64 {
	hash := absorb(0, uint64(len(data)), 0)
	for ; len(data) >= stepBytes; data = data[stepBytes:] {
		hash = absorb(hash, binary.LittleEndian.Uint64(data), binary.LittleEndian.Uint64(data[8:]))
	}
	var last [stepBytes]byte
	copy(last[:], data)
	return absorb(hash, binary.LittleEndian.Uint64(last[:]), binary.LittleEndian.Uint64(last[8:]))
}

// combine overwrites the hashes of words with those of their shingles, and returns these.
func combine(hashes []uint64, words int) []uint64 {
	// A shingle is a polynomial in its words, so the next takes two steps at any length.
	const base = 0xd1342543de82ef95
	var open uint64         // of all words of a shingle but the last
	leading := uint64(base) // the factor of a shingle's first word
	for _, word := range hashes[:words-1] {
		open = (open + word) * base
		leading *= base
	}
	lastWords := hashes[words-1:]
	shingles := hashes[:len(lastWords)]
	for i, word := range lastWords {
		whole := (open + word) * base
		open = whole - shingles[i]*leading
		shingles[i] = whole ^ whole>>32 | 1
	}
	return shingles
}
