package kernels

import (
	"math/bits"
	"unsafe"
)

// A shortlist holds the best matches so far in row order, among others that
// have since been beaten. Each is a key of one word, its row above its distance,
// so the caller's k matches have room for 2k. When they fill up, one pass drops
// all but k. At the end, the half that is free lets them be sorted by counting.
type shortlist struct {
	keys     []uint
	shift    uint  // of a key's row
	counts   []int // of the keys at each distance up to farthest
	farthest int   // no greater distance can be among the best
	held     int   // the sum of those counts
}

// minKeys is the room that a small k gets on the stack. With less it would prune
// too often, and more takes longer to clear.
const minKeys = 256

// fitsKeys reports whether a key can hold any row and distance, as it always
// can in 64 bits.
func fitsKeys(rows, maxDistance int) bool {
	return bits.Len(uint(rows-1))+bits.Len(uint(maxDistance)) <= bits.UintSize
}

// nearestByCounting fills best with the nearest rows, sorted. counts has a zero
// for each distance.
func nearestByCounting(best []Match, counts []int, query, codes []uint64, rows int) {
	k, maxDistance := len(best), len(counts)-1
	room := unsafe.Slice((*uint)(unsafe.Pointer(&best[0])), 2*k)
	keys := room[:0]
	if len(room) < minKeys {
		keys = make([]uint, 0, minKeys)
	}
	s := shortlist{keys: keys, shift: uint(bits.Len(uint(maxDistance))), counts: counts}
	s.farthest = guessRadius(counts, query, codes, k)
	if s.scan(query, codes, rows, k); s.held < k {
		clear(counts)
		s.keys, s.farthest, s.held = keys, maxDistance, 0
		s.scan(query, codes, rows, k)
	}
	s.prune(k)
	s.sort(room[k:])
	// A match overwrites only keys that have been read.
	for i, key := range room[k:] {
		best[i] = Match{int(key >> (s.shift % bits.UintSize)), s.distance(key)}
	}
}

// guessRadius returns a radius that a few more than k rows are likely to be
// within, from a sample. Starting there spares most candidates, and a guess
// that is too low costs only a second scan. It borrows the zeros of histogram.
func guessRadius(histogram []int, query, codes []uint64, k int) (radius int) {
	// The sample is expected to have 64 of the k nearest. Asking for 90 of it
	// leaves a margin of three standard deviations.
	const expected, wanted = 64, 90
	words := len(query)
	rows := len(codes) / words
	if k < minSampledK || k > rows/2 {
		return 64 * words
	}
	var sample [wideGroupRows]uint32
	for row, step := 0, k/expected*len(sample); row <= rows-len(sample); row += step {
		distances(opXor, sample[:], query, codes[row*words:][:len(sample)*words])
		for _, d := range sample {
			histogram[d]++
		}
	}
	for seen := histogram[0]; seen < wanted && radius < 64*words; seen += histogram[radius] {
		radius++
	}
	clear(histogram)
	return radius
}

func (s *shortlist) distance(key uint) int { return int(key & (1<<(s.shift%bits.UintSize) - 1)) }

// scan adds every row that may be among the k best.
func (s *shortlist) scan(query, codes []uint64, rows, k int) {
	var buffer [maxCandidates]Match
	for row, step := 0, min(k, maxCandidates); row < rows; {
		if len(s.keys)+step > cap(s.keys) {
			s.prune(k)
		}
		radius := s.farthest
		if s.held >= k {
			radius-- // a later row loses a tie
		}
		var found []Match
		found, row = candidates(buffer[:step], query, codes, row, rows, radius)
		s.add(found, k)
	}
}

func (s *shortlist) add(matches []Match, k int) {
	keys, counts, shift := s.keys[len(s.keys):][:len(matches)], s.counts, s.shift%bits.UintSize
	for i, m := range matches {
		keys[i] = uint(m.Row)<<shift | uint(m.Distance)
		counts[m.Distance]++
	}
	held, farthest := s.held+len(matches), s.farthest
	for ; held-counts[farthest] >= k; farthest-- {
		held -= counts[farthest]
	}
	s.keys, s.held, s.farthest = s.keys[:len(s.keys)+len(matches)], held, farthest
}

// prune keeps the best k keys, of k or more. Which those are is hard to predict,
// so the loop has no branch that depends on it.
func (s *shortlist) prune(k int) {
	s.counts[s.farthest] -= s.held - k
	keys, farthest, ties, kept := s.keys, s.farthest, s.counts[s.farthest], 0
	for _, key := range keys {
		distance := s.distance(key)
		ties -= oneIf(distance == farthest)
		keys[kept] = key
		kept += oneIf(distance < farthest+oneIf(ties >= 0))
	}
	s.keys, s.held = s.keys[:k], k
}

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// sort copies the pruned keys to dst, by distance and then row. It uses up the counts.
func (s *shortlist) sort(dst []uint) {
	places, place := s.counts[:s.farthest+1], 0
	for distance, count := range places {
		places[distance], place = place, place+count
	}
	for _, key := range s.keys {
		next := &places[s.distance(key)]
		dst[*next] = key
		*next++
	}
}
