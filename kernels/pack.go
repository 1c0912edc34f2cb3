package kernels

import (
	"encoding/binary"
	"fmt"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// PackSigns sets bit i of dst if values[i] > 0, and clears it otherwise, as for
// zeros and NaN. dst must have (len(values)+63)/64 words. Its spare bits are cleared.
func PackSigns(dst []uint64, values []float32) {
	checkPacked("PackSigns", len(dst), len(values), 1)
	const step = chunkWords / 32 // the values of a word take 32 words
	whole := len(values) / 64
	for word := 0; word < whole; word += step {
		end := min(whole, word+step)
		packSigns(dst[word:end], values[64*word:64*end])
	}
	packSignsGo(dst[whole:], values[64*whole:])
}

// PackPlanes cuts values into 1 to 8 planes, which it stores in dst back to back,
// the lowest first. Bit i of plane p is bit p of values[i], and higher bits of the
// values are ignored. That is the query of [WeightedAndCounts].
//
// Each plane has (len(values)+63)/64 words, and its spare bits are cleared. dst
// must be as long as all the planes together.
func PackPlanes(dst []uint64, values []uint8, planes int) {
	if planes < 1 || planes > maxPlanes {
		panic(fmt.Sprintf("kernels.PackPlanes: planes is %d, not 1 to %d", planes, maxPlanes))
	}
	checkPacked("PackPlanes", len(dst), len(values), planes)
	const step = blockWords / 8 // these words' values stay in the cache for all planes
	words, whole := wordsFor(len(values)), len(values)/64
	for word := 0; word < whole; word += step {
		end := min(whole, word+step)
		packPlanes(planes, dst[word:], words, values[64*word:64*end])
	}
	if whole == words {
		return
	}
	var last [64]uint8
	copy(last[:], values[64*whole:])
	packPlanes(planes, dst[whole:], words, last[:])
}

// wordsFor returns how many words hold so many bits.
func wordsFor(bits int) int { return int((uint(bits) + 63) / 64) }

func checkPacked(function string, lenDst, values, planes int) {
	if words := planes * wordsFor(values); lenDst != words {
		panic(fmt.Sprintf("kernels.%s: len(dst) is %d but %d values take %d words", function, lenDst, values, words))
	}
}

// packSigns takes 64 values for each of one or more words.
//
//go:noinline
func packSigns(dst []uint64, values []float32) {
	switch {
	case backend.IsAVX512():
		packSignsAVX512(&dst[0], &values[0], len(dst))
	case backend.IsAVX2():
		packSignsAVX2(&dst[0], &values[0], len(dst))
	case backend.IsNEON():
		packSignsNEON(&dst[0], &values[0], len(dst))
	default:
		packSignsGo(dst, values)
	}
}

// packSignsGo also takes a last word with fewer than 64 values.
func packSignsGo(dst []uint64, values []float32) {
	for i := range dst {
		ofWord := values[64*i : min(len(values), 64*i+64)]
		var word uint64
		for j := len(ofWord) - 1; j >= 0; j-- {
			var bit uint64
			if ofWord[j] > 0 {
				bit = 1
			}
			word = word<<1 | bit
		}
		dst[i] = word
	}
}

// packPlanes takes 64 values for each of one or more words. Its planes start stride
// words apart in dst.
//
//go:noinline
func packPlanes(planes int, dst []uint64, stride int, values []uint8) {
	words := len(values) / 64
	switch {
	case backend.IsAVX512():
		packPlanesAVX512(planes, &dst[0], stride, &values[0], words)
	case backend.IsAVX2():
		packPlanesAVX2(planes, &dst[0], stride, &values[0], words)
	case backend.IsNEON():
		for p := range planes {
			packPlaneNEON(&dst[p*stride], &values[0], words, p)
		}
	default:
		for p := range planes {
			packPlaneGo(dst[p*stride:][:words], values, p)
		}
	}
}

func packPlaneGo(dst []uint64, values []uint8, plane int) {
	const (
		lowBits = 0x0101010101010101
		// A product with this has the low bit of byte j at bit 56+j.
		gather = 0x0102040810204080
	)
	for i := range dst {
		ofWord := (*[64]uint8)(values[64*i:])
		var word uint64
		for j := 0; j < 64; j += 8 {
			eight := binary.LittleEndian.Uint64(ofWord[j:]) >> (plane & 7) & lowBits
			word |= eight * gather >> 56 << j
		}
		dst[i] = word
	}
}
