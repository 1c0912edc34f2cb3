package kernels

import (
	"math/bits"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// shortWords is the length below which a plain loop is done before a call of
// assembly could pay off.
const shortWords = 10

// minHammingWords is lower, as the x86 kernel for Hamming takes 8 to 16 words with no loop.
const minHammingWords = 8

// Popcount returns the number of set bits in x.
func Popcount(x []uint64) int {
	switch {
	case len(x) < shortWords:
		return countWords(x, x, first)
	case len(x) <= chunkWords && backend.IsAVX512(): // so quick that the way through count would show
		return popcountAVX512(&x[0], len(x))
	case len(x) <= chunkWords && backend.IsAVX2():
		return popcountAVX2(&x[0], len(x))
	}
	return count(opFirst, &x[0], &x[0], &x[0], len(x))
}

// Hamming returns the number of bits in which a and b differ.
func Hamming(a, b []uint64) int {
	sameLength("Hamming", "a", len(a), "b", len(b))
	switch {
	case len(a) == 1:
		return bits.OnesCount64(a[0] ^ b[0])
	case len(a) < minHammingWords:
		return countWords(a, b, xor)
	case len(a) <= chunkWords && backend.IsAVX512():
		return hammingAVX512(&a[0], &b[0], len(a))
	case len(a) <= chunkWords && backend.IsAVX2():
		return hammingAVX2(&a[0], &b[0], len(a))
	case len(a) < shortWords || backend.Current() == backend.Go:
		return hammingGo(a, b)
	}
	return count(opXor, &a[0], &b[0], &b[0], len(a))
}

// MaskedHamming returns the number of bits in which a and b differ where mask is set.
func MaskedHamming(a, b, mask []uint64) int {
	sameLength("MaskedHamming", "a", len(a), "b", len(b))
	sameLength("MaskedHamming", "a", len(a), "mask", len(mask))
	if len(a) < shortWords {
		return countMasked(a, b, mask)
	}
	return count(opMaskedXor, &a[0], &b[0], &mask[0], len(a))
}

// AndCount returns the number of set bits in a & b.
func AndCount(a, b []uint64) int {
	sameLength("AndCount", "a", len(a), "b", len(b))
	if len(a) < shortWords {
		return countWords(a, b, and)
	}
	return count(opAnd, &a[0], &b[0], &b[0], len(a))
}

// OrCount returns the number of set bits in a | b.
func OrCount(a, b []uint64) int {
	sameLength("OrCount", "a", len(a), "b", len(b))
	if len(a) < shortWords {
		return countWords(a, b, or)
	}
	return count(opOr, &a[0], &b[0], &b[0], len(a))
}

// XorCount returns the number of set bits in a ^ b, which is their [Hamming] distance.
func XorCount(a, b []uint64) int {
	sameLength("XorCount", "a", len(a), "b", len(b))
	return Hamming(a, b)
}

// AndNotCount returns the number of set bits in a &^ b.
func AndNotCount(a, b []uint64) int {
	sameLength("AndNotCount", "a", len(a), "b", len(b))
	if len(a) < shortWords {
		return countWords(a, b, andNot)
	}
	return count(opAndNot, &a[0], &b[0], &b[0], len(a))
}

// count takes pointers to n words each, since three slices would not fit in
// the registers for arguments.
//
//go:noinline
func count(op int, a, b, mask *uint64, n int) int {
	switch {
	case n > chunkWords:
		return countChunks(op, unsafe.Slice(a, n), unsafe.Slice(b, n), unsafe.Slice(mask, n))
	case backend.IsAVX512():
		return countAVX512(op, a, b, mask, n)
	case backend.IsAVX2():
		return countAVX2(op, a, b, mask, n)
	case backend.IsNEON():
		return countNEON(op, a, b, mask, n)
	}
	return countGo(op, unsafe.Slice(a, n), unsafe.Slice(b, n), unsafe.Slice(mask, n))
}

// countChunks counts more than a chunk. That much may come from main memory, of
// which an x86 core reads the most through about four streams, so there it cuts
// the inputs into stretches and reads them side by side.
func countChunks(op int, a, b, mask []uint64) (total int) {
	done := 0
	if hasAVX2() {
		// Stretches are whole blocks. The odd factor keeps those of a round length from
		// starting at the same place in their pages.
		const wholeBlocks = 3 * 32
		// Far beyond the caches, narrower loads get about a tenth more through.
		wide, streams := backend.IsAVX512() && len(a) < beyondCacheWords, 2
		if op == opFirst {
			streams = 4
		}
		start := wordsToLine(a)
		total = countGo(op, a[:start], b[:start], mask[:start])
		gap, step := (len(a)-start)/streams/wholeBlocks*wholeBlocks, chunkWords/streams/wholeBlocks*wholeBlocks
		for i := start; i < start+gap; i += step {
			total += countStreams(wide, op, &a[i], &b[i], &mask[i], min(step, start+gap-i), gap)
		}
		done = start + streams*gap
	}
	for i := done; i < len(a); i += chunkWords {
		total += count(op, &a[i], &b[i], &mask[i], min(chunkWords, len(a)-i))
	}
	return total
}

//go:noinline
func countStreams(wide bool, op int, a, b, mask *uint64, n, gap int) int {
	if wide {
		return countStreamsAVX512(op, a, b, mask, n, gap)
	}
	return countStreamsAVX2(op, a, b, mask, n, gap)
}

func countGo(op int, a, b, mask []uint64) int {
	switch op {
	case opFirst:
		return countWords(a, a, first)
	case opXor:
		return hammingGo(a, b)
	case opAnd:
		return countWords(a, b, and)
	case opOr:
		return countWords(a, b, or)
	case opAndNot:
		return countWords(a, b, andNot)
	}
	return countMasked(a, b, mask)
}

// countWords is small enough to be inlined together with op.
func countWords(a, b []uint64, op func(a, b uint64) uint64) (total int) {
	b = b[:len(a)]
	for i, w := range a {
		total += bits.OnesCount64(op(w, b[i]))
	}
	return total
}

func countMasked(a, b, mask []uint64) (total int) {
	b, mask = b[:len(a)], mask[:len(a)]
	for i, w := range a {
		total += bits.OnesCount64((w ^ b[i]) & mask[i])
	}
	return total
}

// hammingGo goes four words at a time, which is all of 256, 512 and 1024 bits.
func hammingGo(a, b []uint64) (total int) {
	b = b[:len(a):len(a)]
	i := 0
	for ; i <= len(a)-4; i += 4 {
		total += hamming4((*[4]uint64)(a[i:i+4]), (*[4]uint64)(b[i:i+4]))
	}
	for ; i < len(a); i++ {
		total += bits.OnesCount64(a[i] ^ b[i])
	}
	return total
}

func hamming2(a, b *[2]uint64) int { return bits.OnesCount64(a[0]^b[0]) + bits.OnesCount64(a[1]^b[1]) }

func hamming4(a, b *[4]uint64) int {
	return bits.OnesCount64(a[0]^b[0]) + bits.OnesCount64(a[1]^b[1]) + bits.OnesCount64(a[2]^b[2]) + bits.OnesCount64(a[3]^b[3])
}
