package join

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/backend"
)

const (
	// A line is so many filter words, which are tested together.
	lineWords = 16
	// sieveWords is the most earlier words in one call. It bounds the marks, and the time in assembly.
	sieveWords = 1024
)

// A mark has the place of an earlier word in its high half, and in its low half a bit for each word of
// the line that passes with it.
type mark uint32

func (m mark) place() int    { return int(m >> lineWords) }
func (m mark) lanes() uint32 { return uint32(uint16(m)) }

// sieve applies a filter's first test to each pair of a word from first up to end and a later word
// of a line. The line has size words from start on, and lineWords from there must be readable. The places
// of the marks count from first, and descend. There is at least one word, and at most sieveWords.
func sieve(dst *[sieveWords]mark, words []uint32, first, end, start, size int, filter *table.Filter) []mark {
	earlier, line := words[first:end], (*[lineWords]uint32)(words[start:])
	lanes := uint64(1)<<size - 1
	later := int64(-1) << max(end-start, 0) // the lanes that come after the last of the earlier words
	mask, bound := uint64(filter.Masks[0]), uint64(filter.Bounds[0])
	switch {
	case backend.IsAVX512():
		return dst[:sieveAVX512(&dst[0], &earlier[0], len(earlier), &line[0], lanes, later, mask, bound)]
	case backend.IsAVX2():
		return dst[:sieveAVX2(&dst[0], &earlier[0], len(earlier), &line[0], lanes, later, mask, bound)]
	case backend.IsNEON():
		return dst[:sieveNEON(&dst[0], &earlier[0], len(earlier), &line[0], lanes, later, mask, bound)]
	}
	return dst[:sieveGo(dst, earlier, line[:size], later, uint32(mask), int(bound))]
}

func sieveGo(dst *[sieveWords]mark, earlier, line []uint32, later int64, mask uint32, bound int) (marks int) {
	for place := len(earlier) - 1; place >= 0; place-- {
		failing := uint32(1<<32 - 1)
		for i := len(line) - 1; i >= 0; i-- {
			failing += failing + uint32(bound-bits.OnesCount32((line[i]^earlier[place])&mask))>>31
		}
		lanes := uint32(later) &^ failing
		later >>= 1
		if lanes != 0 {
			dst[marks] = mark(uint32(place)<<lineWords | lanes)
			marks++
		}
	}
	return marks
}
