// Package load reads memory as fast as a core can, which is the limit that the
// kernels are measured against. It uses the library's current back end.
package load

import "github.com/coverlsh/coverlsh/internal/backend"

// At each step the kernel reads a run of words from each of its streams.
const (
	streams  = 4
	runWords = 16
)

// Sequential returns the OR of x, read from start to end. The length must be a
// positive multiple of 64.
func Sequential(x []uint64) uint64 { return or(x, runWords, streams*runWords) }

// FourStreams is Sequential, but reads the quarters of x side by side, which
// keeps more reads of main memory in flight.
func FourStreams(x []uint64) uint64 { return or(x, len(x)/streams, runWords) }

// or reads runs that are gap words apart, and then moves on by stride.
func or(x []uint64, gap, stride int) uint64 {
	steps := len(x) / (streams * runWords)
	if steps == 0 || len(x) != steps*streams*runWords {
		panic("load: the length is not a positive multiple of 64 words")
	}
	switch {
	case backend.IsAVX512():
		return orAVX512(&x[0], 8*gap, steps, 8*stride)
	case backend.IsAVX2():
		return orAVX2(&x[0], 8*gap, steps, 8*stride)
	case backend.IsNEON():
		return orNEON(&x[0], 8*gap, steps, 8*stride)
	}
	return orGo(x, gap, steps, stride)
}

func orGo(x []uint64, gap, steps, stride int) (all uint64) {
	for step := range steps {
		for stream := range streams {
			for _, w := range x[step*stride+stream*gap:][:runWords] {
				all |= w
			}
		}
	}
	return all
}
