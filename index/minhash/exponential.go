package minhash

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/index/internal/shared/portablemath"
)

// Waits are whole numbers of waitUnit, which leaves room for the longest, 64·ln 2.
const (
	waitBits = 56
	waitUnit = 1.0 / (1 << waitBits)
	waitLn2  = 0xb17217f7d1cf7a // ln 2 in that unit
)

// Each octave is cut into 256 segments, within which two terms of a series give the
// logarithm. Segment i lies below top = 1 − i/512, and has −ln(top) as a wait, and
// 2^(waitBits−9)/top.
var segments = func() (all [256]struct{ log, inverse uint64 }) {
	for i := range all {
		all[i].log = uint64(portablemath.Log(512/float64(512-i)) * (1 << waitBits))
		all[i].inverse = 1 << waitBits / uint64(512-i)
	}
	return all
}()

// exponential turns 64 random bits, a fraction u of 2^64, into the exponential wait
// −ln(1−u), to a relative 10^-5. It is above zero, and no less than u but for its
// last bit. Stored signatures depend on it, so it must never change.
func exponential(uniform uint64) int64 {
	octaves := bits.LeadingZeros64(^uniform | 1)
	below := uniform << (octaves & 63) // how far 1−u lies below the top of its octave
	segment := &segments[uint8(below>>55)]
	rest, _ := bits.Mul64(below<<9, segment.inverse)
	return int64(uint64(octaves)*waitLn2 + segment.log + rest + (rest>>24)*(rest>>24)>>9 | 1)
}
