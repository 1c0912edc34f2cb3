package minhash

import (
	"fmt"
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// absorb adds a value to the hash of a word. Stored
// signatures depend on it, so it must never change.
func absorb(hash, value uint64) uint64 {
	return bits.RotateLeft64((hash^value)*0x9fb21c651e98df25, 29)
}

// start is the hash of nothing. It is not zero, which absorb would keep.
const start = 0x243f6a8885a308d3

// Hash returns the element that stands for a string, for use with
// [Hasher.Weighted] or beside other hashes. It never changes.
func Hash(s string) uint64 {
	hash := splitmix.Mix(start + uint64(len(s)))
	for ; len(s) >= 8; s = s[8:] {
		hash = splitmix.Mix(hash ^ (uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
			uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56))
	}
	for i := range len(s) {
		hash ^= uint64(s[i]) << (8 * i)
	}
	return splitmix.Mix(hash)
}

// Shingles appends to dst a hash of each run of the given number of consecutive
// words in a text. A text with fewer words has one shingle, and one with none has none.
//
// A word is a run of letters, digits and marks, in lower case. Each character of
// Chinese, Japanese, Thai, Lao, Khmer and Burmese, which leave no spaces, is a word
// by itself. Bytes that are not UTF-8 count as letters. Text is not normalised, so
// an accent counts differently when it is a mark of its own. Signs only part words, so
// "a < b" is "a > b"; to keep those apart, give [Hasher.Strings] your own shingles.
// The classes are those of package unicode: a character that is new to Unicode can
// change a text's shingles from one Go release to the next.
//
// On an error it returns dst as it was.
func Shingles(dst []uint64, text string, words int) ([]uint64, error) {
	if words < 1 {
		return dst, fmt.Errorf("%w: a shingle of %d words; give 1 or more", ErrOptions, words)
	}
	first := len(dst)
	dst = appendWords(dst, text)
	hashes := dst[first:]
	if len(hashes) == 0 {
		return dst, nil
	}
	words = min(words, len(hashes))
	// A shingle is a polynomial in its words, so the next takes two steps at any length.
	const base = 0xd1342543de82ef95
	shingle, leading := uint64(0), uint64(1)
	for _, word := range hashes[:words-1] {
		shingle, leading = shingle*base+word, leading*base
	}
	count := len(hashes) - words + 1
	for i, word := range hashes[words-1:] {
		shingle = shingle*base + word
		hashes[i], shingle = splitmix.Mix(shingle), shingle-hashes[i]*leading
	}
	return dst[:first+count], nil
}
