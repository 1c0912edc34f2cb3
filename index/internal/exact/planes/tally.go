package planes

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// A block's counter is a line for each binary digit, lowest first, and then one that marks the
// lanes that have overflowed. The kernels add fewPlanes or manyPlanes at a time, and need
// at least as many digits as that number has zeros.
const fewPlanes, manyPlanes, fewDigits = 8, 16, 3

// seed gives all lanes of each block the block's start.
func seed(counters []uint64, starts []uint32, digits int) {
	switch {
	case backend.IsAVX512():
		seedAVX512(&counters[0], &starts[0], len(starts), digits)
	case backend.IsAVX2():
		seedAVX2(&counters[0], &starts[0], len(starts), digits)
	case backend.IsNEON():
		seedNEON(&counters[0], &starts[0], len(starts), digits)
	default:
		seedGo(counters, starts, digits)
	}
}

func seedGo(counters []uint64, starts []uint32, digits int) {
	for _, start := range starts {
		for digit := range digits + 1 {
			for w := range lineWords {
				counters[w] = -uint64(start >> digit & 1)
			}
			counters = counters[lineWords:]
		}
	}
}

// tally adds the first half of planes to the counters of the live blocks, and prefetches the
// second half. It returns the blocks that have a lane left.
func tally(counters, lines []uint64, planes []int, digits int, live uint64) (left uint64) {
	switch many := len(planes) == 2*manyPlanes; {
	case backend.IsAVX512() && many:
		return tally16AVX512(&counters[0], &lines[0], &planes[0], digits, live)
	case backend.IsAVX512():
		return tally8AVX512(&counters[0], &lines[0], &planes[0], digits, live)
	case backend.IsAVX2() && many:
		return tally16AVX2(&counters[0], &lines[0], &planes[0], digits, live)
	case backend.IsAVX2():
		return tally8AVX2(&counters[0], &lines[0], &planes[0], digits, live)
	case backend.IsNEON() && many:
		return tally16NEON(&counters[0], &lines[0], &planes[0], digits, live)
	case backend.IsNEON():
		return tally8NEON(&counters[0], &lines[0], &planes[0], digits, live)
	}
	for planes = planes[:len(planes)/2]; len(planes) > 0; planes = planes[fewPlanes:] {
		live = tallyGo(counters, lines, (*[fewPlanes]int)(planes), digits, live)
	}
	return live
}

func tallyGo(counters, lines []uint64, planes *[fewPlanes]int, digits int, live uint64) (left uint64) {
	size := (digits + 1) * lineWords
	for ; live != 0; live &= live - 1 {
		block, all := bits.TrailingZeros64(live), ^uint64(0)
		for w := range lineWords {
			c, words := counters[block*size:][w:size], lines[block*lineWords+w:]
			ones, a := add(c[0], words[planes[0]], words[planes[1]])
			ones, b := add(ones, words[planes[2]], words[planes[3]])
			twos, fours := add(c[lineWords], a, b)
			ones, a = add(ones, words[planes[4]], words[planes[5]])
			c[0], b = add(ones, words[planes[6]], words[planes[7]])
			c[lineWords], b = add(twos, a, b)
			c[2*lineWords], a = add(c[2*lineWords], fours, b)
			for at := fewDigits * lineWords; at < digits*lineWords; at += lineWords {
				c[at], a = c[at]^a, c[at]&a
			}
			c[digits*lineWords] |= a
			all &= c[digits*lineWords]
		}
		if all != ^uint64(0) {
			left |= 1 << block
		}
	}
	return left
}

// add is a full adder on each of 64 lanes.
func add(a, b, c uint64) (sum, carry uint64) { return a ^ b ^ c, b&c | a&(b^c) }
