package kernels

// On AVX-512 a kernel searches the first chunk. Everywhere else, Select is a search by
// interpolation over Popcount, which runs at the speed of that count. It keeps a stretch of
// words that must hold the bit if any does. From the density seen so far it guesses
// the bit's word, counts up to there, and so cuts the stretch. A short walk from
// the cut then nearly always ends the search.

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/backend"
)

const (
	// A walk counts this many words one by one before another guess is worth its cost.
	walkWords = 24
	// A guess goes at most this many times as far as the words that it rests on.
	// That bounds what is counted in vain where the density changes.
	maxLeap = 16
	// Beyond this many words, another guess costs nothing beside the count. So a longer
	// leap goes only half as far as the words that it rests on.
	longLeapWords = 1024
)

// Select returns the place of set bit number n of x, counting from 0. It returns -1
// if n is negative, or x has no more than n set bits. Its time grows with the place.
//
// Where int has 32 bits, x may have up to 2^31 bits.
func Select(x []uint64, n int) int {
	if uint64(len(x)) > (math.MaxInt+1)/64 {
		panic(fmt.Sprintf("kernels.Select: len(x) is %d, and its last places do not fit in an int", len(x)))
	}
	if n < 0 || n/64 >= len(x) {
		return -1
	}
	if !backend.IsAVX512() || len(x) < shortWords || n/64 >= chunkWords {
		return selectByGuesses(x, n, 0, 0)
	}
	words := min(len(x), chunkWords)
	place := selectAVX512(&x[0], words, n)
	if place >= 0 {
		return place
	}
	return selectByGuesses(x, n, words, n+1+place)
}

// selectByGuesses is Select where x[:start] has the passed set bits, which are at most n.
func selectByGuesses(x []uint64, n, start, passed int) int {
	leap := (n - passed) / 64 // even full words would not reach the bit before this
	for {
		if leap > walkWords {
			end := min(len(x), start+leap)
			count := Popcount(x[start:end])
			if passed+count > n {
				return 64*start + selectInCounted(x[start:end], count, n-passed)
			}
			start = end
			passed += count
			leap = guessLeap(start, passed, n)
			if leap > walkWords && start < len(x) {
				continue
			}
		}
		end := min(len(x), start+2*walkWords)
		for ; start < end; start++ {
			count := bits.OnesCount64(x[start])
			if passed+count > n {
				return 64*start + selectInWord(x[start], n-passed)
			}
			passed += count
		}
		if start == len(x) {
			return -1
		}
		// A guess that has just failed is not trusted with a short leap again.
		leap = max(guessLeap(start, passed, n), start/4, walkWords+1)
	}
}

// guessLeap returns how many more words would reach set bit n, if they were as
// dense as the first words, which have the passed bits.
func guessLeap(words, passed, n int) int {
	ratio := float32(n-passed) / float32(passed+1)
	if ratio > maxLeap {
		ratio = maxLeap
	}
	return min(int(ratio*float32(words)), max(longLeapWords, words/2))
}

// selectInCounted is Select for words that have count set bits, which is more than n.
func selectInCounted(x []uint64, count, n int) int {
	start, end := 0, len(x)
	// x[start:end] has count set bits, of which n come before the one sought.
	for {
		if end-start <= 2*walkWords || nearEnd(end-start, count, n) {
			// The words may end in a long run of zeros, so the walk gives up in time.
			stop := max(start, end-4*walkWords)
			for end > stop {
				end--
				count -= bits.OnesCount64(x[end])
				if count <= n {
					return 64*end + selectInWord(x[end], n-count)
				}
			}
		}
		middle := (start + end) / 2
		after := Popcount(x[middle:end])
		if count-after > n {
			end = middle
			count -= after
		} else {
			start = middle
			n -= count - after
			count = after
		}
	}
}

// nearEnd reports whether set bit n of count is likely within a walk of the end of some words.
func nearEnd(words, count, n int) bool {
	return float32(count-n)*float32(words) <= 2*walkWords*float32(count)
}

// selectInWord returns the place of set bit n of a word that has more than n.
func selectInWord(word uint64, n int) int {
	const lowBits, highBits = 0x0101010101010101, 0x8080808080808080
	counts := word - word>>1&0x5555555555555555
	counts = counts&0x3333333333333333 + counts>>2&0x3333333333333333
	counts = (counts + counts>>4) & 0x0f0f0f0f0f0f0f0f
	// Each byte of running counts the set bits up to its own end.
	running := counts * lowBits
	// The high bit of a byte stays clear where that is more than n.
	reached := ^((uint64(n)*lowBits | highBits) - running) & highBits
	shift := bits.TrailingZeros64(reached) & 56
	before := uint8(running << 8 >> shift)
	return shift + int(placesInByte[uint8(word>>shift)][(uint8(n)-before)%8])
}
