// Package simhash computes a 64-bit SimHash of each paragraph of the text files
// under a folder. Paragraphs that share most of their words get codes that
// differ in few bits (Charikar, 2002).
package simhash

import (
	"slices"

	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// MinWords is the fewest distinct words that a paragraph needs. Shorter ones
// are boilerplate, and too few votes make a poor code.
const MinWords = 8

// A hasher keeps the scratch space of sum.
type hasher struct{ words []uint64 }

// sum returns the SimHash of the set of words in text, and the size of the set.
// A word is a run of letters, digits, underscores and bytes beyond ASCII; the
// case of ASCII letters is ignored. Each bit is the majority of that bit in the
// words' hashes.
func (h *hasher) sum(text []byte) (code uint64, distinct int) {
	const fnvOffset, fnvPrime = 0xcbf29ce484222325, 0x100000001b3
	words := h.words[:0]
	for i := 0; i < len(text); i++ {
		word, start := uint64(fnvOffset), i
		for ; i < len(text) && folded[text[i]] != 0; i++ {
			word = (word ^ uint64(folded[text[i]])) * fnvPrime
		}
		if i > start {
			words = append(words, splitmix.Mix(word)) // FNV alone leaves short words' bits correlated
		}
	}
	slices.Sort(words)
	h.words = slices.Compact(words)

	var votes [64]int
	for batch := range slices.Chunk(h.words, 255) {
		var lanes [8]uint64 // byte j of lanes[i] counts bit 8j+i, up to 255
		for _, w := range batch {
			for i := range lanes {
				lanes[i] += w >> i & 0x0101010101010101
			}
		}
		for bit := range votes {
			votes[bit] += int(byte(lanes[bit%8] >> (bit &^ 7)))
		}
	}
	for bit, n := range votes {
		if 2*n > len(h.words) {
			code |= 1 << bit
		}
	}
	return code, len(h.words)
}

// folded maps a byte of a word to its lower case, and any other byte to 0.
var folded = func() (t [256]byte) {
	for c := range t {
		switch {
		case 'A' <= c && c <= 'Z':
			t[c] = byte(c) + 'a' - 'A'
		case 'a' <= c && c <= 'z', '0' <= c && c <= '9', c == '_', c >= 0x80:
			t[c] = byte(c)
		}
	}
	return t
}()
