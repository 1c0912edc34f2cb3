package kernels

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// maxOnesWords is the most words whose places fit in 32 bits.
const maxOnesWords = 1 << 32 / 64

// Ones appends the place of each set bit of x to dst, in rising order, and returns
// the result. Like append, it writes nothing past the result's end. x may have up
// to 2^32 bits.
//
// x must not change during the call. Its bits are counted before they are listed,
// and the places of any more would be written past the room in dst.
func Ones(dst []uint32, x []uint64) []uint32 {
	if len(x) > maxOnesWords {
		panic(fmt.Sprintf("kernels.Ones: len(x) is %d but places of 32 bits reach only %d words", len(x), maxOnesWords))
	}
	if len(x) < shortWords || backend.Current() == backend.Go {
		return onesGo(dst, x)
	}
	// Each block is counted first, which gives the room that it needs and the best
	// way to list it. It is still in the cache for that second reading.
	for start := 0; start < len(x); start += blockWords {
		block := x[start:min(len(x), start+blockWords)]
		count := Popcount(block)
		if count == 0 {
			continue
		}
		filled := len(dst)
		dst = slices.Grow(dst, count)[:filled+count]
		listOnes(dst[filled:], block, start)
	}
	return dst
}

// stepByBytes is the step in which each byte of a word looks up its places.
const stepByBytes = 64

// onesStep returns how many places the assembly should write between two branches.
// A longer step wastes more work on a word with few bits, and a shorter one
// mispredicts more branches.
func onesStep(count, words int) int {
	switch {
	case 16*count <= words:
		return 1
	case 2*count <= words:
		return 2
	case 2*count <= 3*words:
		return 4
	case count <= 5*words:
		return 8
	}
	return stepByBytes
}

// wideOnesStep is onesStep on AVX-512, which writes 16 places at once. Its step leaves
// room for the words that have more bits than most.
func wideOnesStep(count, words int) int {
	switch {
	case 16*count <= words:
		return 1
	case 4*count <= words:
		return 2
	case count <= 12*words:
		return 16
	case count <= 26*words:
		return 32
	case count <= 42*words:
		return 48
	}
	return 64
}

// placesInByte has the places of the set bits of each byte, and then zeros.
var placesInByte = func() (table [256][8]uint8) {
	for value := range table {
		rest := uint8(value)
		for i := 0; rest != 0; i++ {
			table[value][i] = uint8(bits.TrailingZeros8(rest))
			rest &= rest - 1
		}
	}
	return table
}()

// listOnes fills dst with the places of all set bits of a block, which starts at
// some word of the whole. It needs a back end with assembly.
//
//go:noinline
func listOnes(dst []uint32, block []uint64, start int) {
	count, words := len(dst), len(block)
	switch {
	case backend.IsAVX512():
		onesAVX512(wideOnesStep(count, words), &dst[0], count, &block[0], words, 64*start, nil)
	case backend.IsAVX2():
		onesAVX2(onesStep(count, words), &dst[0], count, &block[0], words, 64*start, &placesInByte)
	case backend.IsNEON():
		onesNEON(onesStep(count, words), &dst[0], count, &block[0], words, 64*start, &placesInByte)
	}
}

func onesGo(dst []uint32, x []uint64) []uint32 {
	for i, word := range x {
		for ; word != 0; word &= word - 1 {
			dst = append(dst, 64*uint32(i)+uint32(bits.TrailingZeros64(word)))
		}
	}
	return dst
}
