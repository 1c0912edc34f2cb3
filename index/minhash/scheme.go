package minhash

import (
	"math/bits"
	"slices"
)

// A scheme decides which signatures match: those that agree in enough components, and in the whole
// of a band. It is fixed for the life of an index. Tables only find the matches sooner, so the
// answers do not depend on how the rows are split into segments, or on which of those are scanned.
type scheme struct {
	params            Params
	threshold, recall float64 // as they were asked for
	limit             int     // the most components in which a match differs
	bands             int     // zero if every signature is compared, and no band need agree
	bandSize          int     // in components
}

// compare returns the number of components in which two signatures differ, and whether they match.
func (s *scheme) compare(a, b []uint32) (differing int, matches bool) {
	differing = len(a) - agree(a, b)
	if differing > s.limit {
		return differing, false
	}
	// Fewer differences than bands cannot spoil them all.
	return differing, s.bands == 0 || differing < s.bands || s.shareBand(a, b)
}

func (s *scheme) shareBand(a, b []uint32) bool {
	for band := range s.bands {
		if slices.Equal(s.band(a, band), s.band(b, band)) {
			return true
		}
	}
	return false
}

func (s *scheme) band(values []uint32, band int) []uint32 {
	return values[band*s.bandSize:][:s.bandSize]
}

// hashBands fills dst with the hashes of a signature's bands from first on.
func (s *scheme) hashBands(dst []uint64, values []uint32, first int) {
	for i := range dst {
		dst[i] = hashValues(s.band(values, first+i))
	}
}

// hashValues takes four components in each multiplication. Files keep its results, so a change
// needs a new tableFormat.
func hashValues(values []uint32) (hash uint64) {
	// Any odd constants with about half of their bits set would do.
	const left, right, last = 0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9, 0x94d049bb133111eb
	for len(values) >= 4 {
		low := uint64(values[0]) | uint64(values[1])<<32
		high := uint64(values[2]) | uint64(values[3])<<32
		hash = foldedProduct(hash^low^left, high^right)
		values = values[4:]
	}
	for _, value := range values {
		hash = foldedProduct(hash^uint64(value)^left, right)
	}
	return foldedProduct(hash, last)
}

func foldedProduct(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

// similarity returns the estimate for two signatures that differ in so many components.
func (s *scheme) similarity(differing int) float64 {
	return similarity(s.params.Size-differing, s.params.Size)
}

// A hit is a count of differing components in the high half and a row in the low
// half, so hits sort in the order of matches.
type hit uint64

func newHit(differing int, row uint32) hit { return hit(differing)<<32 | hit(row) }

func (h hit) row() int       { return int(uint32(h)) }
func (h hit) differing() int { return int(h >> 32) }
