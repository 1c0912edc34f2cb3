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
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"unsafe"

	"golang.org/x/text/unicode/norm"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// A Cutter cuts texts, on one goroutine.
type Cutter struct {
	words    int
	alphabet alphabet

	normal, folded []byte
	masks, hashes  []uint64
	edges          []uint32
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

	// A piece ends with a gap. Its edges, which are the starts and ends of its words in turn, stay in the cache.
	const pieceBytes = 8 << 10
	for start := 0; start < length; {
		end := min(start+pieceBytes, length)
		end += bytes.IndexByte(c.folded[end:], 0) + 1
		c.masks = markEdges(c.masks, c.folded[start:], end-start)
		c.edges = kernels.Ones(c.edges[:0], c.masks)
		c.hashes = appendHashes(c.hashes, c.folded[start:], c.edges)
		start = end
	}
}

// markEdges returns, in dst if it has room, a bit for each of the first n bytes of a folded text.
// It is set where a word starts or has ended.
func markEdges(dst []uint64, folded []byte, n int) []uint64 {
	dst = memory.Resize(dst, (n+blockBytes-1)/blockBytes)
	var before uint64 // 1 if the last block ended within a word
	for i := range dst {
		block := (*[blockBytes]byte)(folded[i*blockBytes:])
		inWord := wordBytes(block[0:]) | wordBytes(block[8:])<<8 | wordBytes(block[16:])<<16 | wordBytes(block[24:])<<24 |
			wordBytes(block[32:])<<32 | wordBytes(block[40:])<<40 | wordBytes(block[48:])<<48 | wordBytes(block[56:])<<56
		dst[i] = inWord ^ (inWord<<1 | before)
		before = inWord >> (blockBytes - 1)
	}
	dst[len(dst)-1] &= math.MaxUint64 >> (len(dst)*blockBytes - n)
	return dst
}

// wordBytes returns a bit for each of eight bytes of a folded text, which is set unless it is a gap.
func wordBytes(folded []byte) uint64 {
	const gather = 0x0002040810204081 // moves the high bit of each byte into the top byte
	eight := binary.LittleEndian.Uint64(folded)
	return (eight&^highBits + 0x7f*lowBits | eight) & highBits * gather >> 56
}

// stepMasks keep the first so many bytes of a step.
var stepMasks = func() (masks [stepBytes + 1]struct{ low, high uint64 }) {
	for n := range masks {
		masks[n].low = 1<<(8*n) - 1
		masks[n].high = 1<<(8*max(n-8, 0)) - 1
	}
	return masks
}()

// appendHashes appends the hash of the word between each two edges. A whole step must follow the last.
func appendHashes(dst []uint64, folded []byte, edges []uint32) []uint64 {
	if len(edges) == 0 {
		return dst
	}
	// Edges ascend, so this one check stands for all. Checks for each word would outnumber its other instructions.
	text := unsafe.Pointer(&folded[:int(edges[len(edges)-1])+stepBytes][0])
	stepAt := func(start uint32) (low, high uint64) {
		step := (*[stepBytes]byte)(unsafe.Add(text, start))
		return binary.LittleEndian.Uint64(step[:8]), binary.LittleEndian.Uint64(step[8:])
	}

	words := memory.View[[2]uint32](memory.Bytes(edges))
	first := len(dst)
	dst = slices.Grow(dst, len(words))[:first+len(words)]
	hashes := dst[first:][:len(words)]
	for i := range words {
		start, end := words[i][0], words[i][1]
		var hash uint64
		for ; end-start > stepBytes; start += stepBytes {
			low, high := stepAt(start)
			hash = absorb(hash, low, high)
		}
		low, high := stepAt(start)
		mask := &stepMasks[end-start]
		hashes[i] = absorb(hash, low&mask.low, high&mask.high)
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
