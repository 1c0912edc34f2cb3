package planes

import (
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

const (
	// StripBlocks is the most blocks in one call of Sift. It makes each read a page long.
	StripBlocks = 64
	// Where a block may have so many misses, it takes manyPlanes at a step. That spares the
	// counters' loads and stores, where short steps would drop it hardly sooner.
	longSteps = 2 * manyPlanes
)

// A Query is a code as the planes that it reads.
type Query struct {
	Ones   int   // after centring
	planes []int // the offset of each in Lines, rarest first, and then padding
}

// A Sieve is the scratch space of one scan at a time.
type Sieve struct {
	words    []uint64
	starts   [StripBlocks]uint32 // of the counters
	counters []uint64
	found    []Found
}

// A Found is a code that a block's bound on the misses let through.
type Found struct{ Lane, Ones, Misses int32 }

// Aim makes q the query for a code.
func (s *Set) Aim(v *Sieve, q *Query, code []uint64) {
	v.words = memory.Resize(v.words, len(code))
	kernels.Xor(v.words, code, s.centre)
	positions := onesOf(q.planes, v.words)
	clear(v.words)
	for _, position := range positions {
		rank := s.ranks[position] &^ flipped
		v.words[rank/64] |= 1 << (rank % 64)
	}
	planes := onesOf(positions, v.words)
	for i := range planes {
		planes[i] *= s.stride
	}
	q.Ones = len(planes)
	for range 2 * manyPlanes { // to fill the last step, and for its prefetches
		planes = append(planes, s.Bits*s.stride)
	}
	q.planes = planes
}

// onesOf lists the ones of a code, in the memory of dst. It takes four from a word whether or
// not there are so many, so a sparse code makes no branch fail.
func onesOf(dst []int, code []uint64) []int {
	const atOnce = 4
	dst, n := slices.Grow(dst[:0], kernels.Popcount(code)+atOnce), 0
	for w, word := range code {
		for next := n + bits.OnesCount64(word); ; n += atOnce {
			out := (*[atOnce]int)(dst[n:cap(dst)])
			for i := range out {
				out[i], word = 64*w+bits.TrailingZeros64(word), word&(word-1)
			}
			if word == 0 {
				n = next
				break
			}
		}
	}
	return dst[:n]
}

// Sift scans the blocks from first up to end, which are at most StripBlocks. It returns, in
// order of lane, every code with no more misses than allowed gives for its ones, and some
// that have more. The result lives until the sieve's next use. Allowed must not grow with
// the ones, and may be negative.
func (s *Set) Sift(v *Sieve, q *Query, first, end int, allowed func(ones int) int) []Found {
	var live uint64
	spans, starts, most, bound := s.spans[first:end], v.starts[:end-first], 0, 0
	for i, span := range spans {
		if i == 0 || span.fewest > spans[i-1].fewest {
			bound = min(allowed(int(span.fewest)), q.Ones)
		}
		// A code with fewer ones than the query misses at least the difference.
		if bound >= max(q.Ones-int(span.most), 0) {
			live, starts[i], most = live|1<<i, uint32(bound), max(most, bound)
		}
	}
	if live == 0 {
		return nil
	}
	digits := max(bits.Len(uint(most)), fewDigits)
	size := (digits + 1) * lineWords
	if len(v.counters) < StripBlocks*size {
		v.counters = memory.Make[uint64](StripBlocks * size)
	}
	for i, bound := range starts {
		starts[i] = 1<<digits - 1 - bound
	}
	seed(v.counters, starts, digits)

	lines := s.Lines[first*lineWords:]
	for done := 0; done < q.Ones && live != 0; {
		step := fewPlanes
		if most >= longSteps && q.Ones-done > manyPlanes-fewPlanes {
			step = manyPlanes
		}
		live = tally(v.counters, lines, q.planes[done:][:2*step], digits, live)
		done += step
	}
	v.found = v.found[:0]
	for ; live != 0; live &= live - 1 {
		i := bits.TrailingZeros64(live)
		v.found = s.read(v.found, v.counters[i*size:][:size], (first+i)*BlockLanes, int(spans[i].fewest), int(starts[i]))
	}
	return v.found
}

// read appends the lanes of a block whose counters, which began at start, have not overflowed.
func (s *Set) read(dst []Found, counter []uint64, firstLane, ones, start int) []Found {
	overflow := len(counter) - lineWords
	dst = slices.Grow(dst, BlockLanes)
	for w, word := range counter[overflow:] {
		for word = ^word; word != 0; word &= word - 1 {
			bit, count := bits.TrailingZeros64(word)&63, 0
			lane := firstLane + 64*w + bit
			if lane >= s.Rows {
				return dst
			}
			for at := overflow - lineWords + w; at >= 0; at -= lineWords {
				count += count + int(counter[at]>>bit&1)
			}
			ones = s.onesFrom(ones, lane)
			dst = append(dst, Found{int32(lane), int32(ones), int32(count - start)})
		}
	}
	return dst
}
