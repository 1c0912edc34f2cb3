package kernels

// These are the jobs of a vector search: from numbers to codes, and from codes to scores.

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/kernels"
)

const (
	neighbours  = 32 // the rows of one call, as a node of a graph index has them
	queryPlanes = 4
	cachedBytes = 192 * kibibyte // codes that fit the second-level cache
)

// gibibyte is codes that lie far beyond the caches and the reach of the TLB.
var gibibyte = sync.OnceValue(func() []uint64 { return slices.Repeat(pool(), 2) })

// A scatter deals out random rows of gibibyte, so that none is in a cache when its turn comes.
type scatter struct {
	codes  []uint64
	rows   uint64
	random *rand.PCG
	list   [neighbours]uint32
}

func newScatter(words int) *scatter {
	rows := len(gibibyte()) / words
	return &scatter{codes: gibibyte()[:rows*words], rows: uint64(rows), random: rand.NewPCG(1, 2)}
}

func (s *scatter) rewind() { s.random.Seed(1, 2) }

func (s *scatter) next() []uint32 {
	for i := 0; i < neighbours; i += 2 {
		draw := s.random.Uint64()
		s.list[i] = uint32(draw >> 32 * s.rows >> 32)
		s.list[i+1] = uint32(uint64(uint32(draw)) * s.rows >> 32)
	}
	return s.list[:]
}

// ends stands for a list of results, at no cost that would show.
func ends(results []uint32) int { return int(results[0]) + int(results[len(results)-1]) }

func distancesAtJob(words int) job {
	s := newScatter(words)
	query, dst := randomWords(2, words), make([]uint32, neighbours)
	return job{
		calls:  64,
		rewind: s.rewind,
		ours: func() int {
			kernels.DistancesAt(dst, query, s.codes, s.next())
			return ends(dst)
		},
		loop: func() int {
			for i, row := range s.next() {
				dst[i] = uint32(loopHamming(query, s.codes[int(row)*words:]))
			}
			return ends(dst)
		},
		rivalName: "calls",
		rival: func() int {
			for i, row := range s.next() {
				dst[i] = uint32(kernels.Hamming(query, s.codes[int(row)*words:][:words]))
			}
			return ends(dst)
		},
	}
}

//go:noinline
func loopWeighted(planes, code []uint64) uint32 {
	words := len(code)
	plane0, plane1 := planes[:words], planes[words:][:words]
	plane2, plane3 := planes[2*words:][:words], planes[3*words:][:words]
	sum := 0
	for i, w := range code {
		sum += bits.OnesCount64(w&plane0[i]) + 2*bits.OnesCount64(w&plane1[i])
		sum += 4*bits.OnesCount64(w&plane2[i]) + 8*bits.OnesCount64(w&plane3[i])
	}
	return uint32(sum)
}

func weightedJob(rows, words int) job {
	planes, codes := randomWords(2, queryPlanes*words), pool()[:rows*words]
	dst, counts := make([]uint32, rows), make([]uint32, queryPlanes*rows)
	return job{
		calls: 4,
		ours: func() int {
			kernels.WeightedAndCounts(dst, planes, codes, words)
			return ends(dst)
		},
		loop: func() int {
			for row := range dst {
				dst[row] = loopWeighted(planes, codes[row*words:][:words])
			}
			return ends(dst)
		},
		rivalName: "calls",
		rival: func() int {
			for p := range queryPlanes {
				kernels.AndCounts(counts[p*rows:][:rows], planes[p*words:][:words], codes)
			}
			addPlanes(dst, counts)
			return ends(dst)
		},
	}
}

// addPlanes weighs the counts of four planes in one pass.
//
//go:noinline
func addPlanes(dst, counts []uint32) {
	rows := len(dst)
	ones, twos := counts[:rows], counts[rows:][:rows]
	fours, eights := counts[2*rows:][:rows], counts[3*rows:][:rows]
	for row := range dst {
		dst[row] = ones[row] + 2*twos[row] + 4*fours[row] + 8*eights[row]
	}
}

func weightedAtJob(words int) job {
	s := newScatter(words)
	planes, dst := randomWords(2, queryPlanes*words), make([]uint32, neighbours)
	return job{
		calls:  64,
		rewind: s.rewind,
		ours: func() int {
			kernels.WeightedAndCountsAt(dst, planes, s.codes, words, s.next())
			return ends(dst)
		},
		loop: func() int {
			for i, row := range s.next() {
				dst[i] = loopWeighted(planes, s.codes[int(row)*words:][:words])
			}
			return ends(dst)
		},
		rivalName: "calls",
		rival: func() int {
			for i, row := range s.next() {
				code := s.codes[int(row)*words:][:words]
				sum := 0
				for p := range queryPlanes {
					sum += kernels.AndCount(planes[p*words:][:words], code) << p
				}
				dst[i] = uint32(sum)
			}
			return ends(dst)
		},
	}
}

// bytesJob has unaligned codes of some bytes. Its rival has the same codes, each
// padded to whole words.
func bytesJob(width int) job {
	words := (width + 7) / 8
	rows := cachedBytes / 8 / words
	codes := unaligned(pool())[:rows*width]
	query := codes[width:][:width]
	padded := make([]uint64, rows*words)
	for i, value := range codes {
		row, place := i/width, i%width
		padded[row*words+place/8] |= uint64(value) << (place % 8 * 8)
	}
	dst := make([]uint32, rows)
	return job{
		calls: 8,
		ours: func() int {
			kernels.DistancesBytes(dst, query, codes)
			return ends(dst)
		},
		loop: func() int {
			for row := range dst {
				dst[row] = uint32(loopHammingBytes(query, codes[row*width:][:width]))
			}
			return ends(dst)
		},
		rivalName: "padded",
		rival: func() int {
			kernels.Distances(dst, padded[words:][:words], padded)
			return ends(dst)
		},
	}
}

// These are the words of an iris code, and as many codes as fill cachedBytes with their masks.
const (
	irisWords = 200
	irisRows  = cachedBytes / 2 / 8 / irisWords
)

func maskedJob() job {
	const rows, words = irisRows, irisWords
	query, queryMask := randomWords(2, words), randomWords(3, words)
	codes, masks := halves(2 * 8 * rows * words)
	differing, compared := make([]uint32, rows), make([]uint32, rows)
	both := make([]uint64, words)
	return job{
		calls: 16,
		ours: func() int {
			kernels.MaskedDistances(differing, compared, query, queryMask, codes, masks)
			return ends(differing) * ends(compared)
		},
		loop: func() int {
			for row := range rows {
				differing[row], compared[row] = loopMasked(query, queryMask, codes[row*words:], masks[row*words:])
			}
			return ends(differing) * ends(compared)
		},
		rivalName: "calls",
		rival: func() int {
			for row := range rows {
				kernels.And(both, queryMask, masks[row*words:][:words])
				compared[row] = uint32(kernels.Popcount(both))
				differing[row] = uint32(kernels.MaskedHamming(query, codes[row*words:][:words], both))
			}
			return ends(differing) * ends(compared)
		},
	}
}

//go:noinline
func loopMasked(query, queryMask, code, mask []uint64) (differing, compared uint32) {
	queryMask, code, mask = queryMask[:len(query)], code[:len(query)], mask[:len(query)]
	for i, w := range query {
		both := queryMask[i] & mask[i]
		compared += uint32(bits.OnesCount64(both))
		differing += uint32(bits.OnesCount64((w ^ code[i]) & both))
	}
	return differing, compared
}

// dimensions is the size of the embedding that the packing jobs take.
const dimensions = 1536

func embedding() []float32 {
	values := make([]float32, dimensions)
	for i := range values {
		values[i] = float32(int32(pool()[i]))
	}
	return values
}

// loopSigns has no branch on a value, as the compiler turns the test into a SETcc.
//
//go:noinline
func loopSigns(dst []uint64, values []float32) {
	for i := range dst {
		ofWord := (*[64]float32)(values[64*i:])
		var word uint64
		for j := 63; j >= 0; j-- {
			var bit uint64
			if ofWord[j] > 0 {
				bit = 1
			}
			word = word<<1 | bit
		}
		dst[i] = word
	}
}

func packSignsJob() job {
	values, dst := embedding(), make([]uint64, dimensions/64)
	return job{
		calls: 200,
		ours: func() int {
			kernels.PackSigns(dst, values)
			return int(dst[len(dst)-1])
		},
		loop: func() int {
			loopSigns(dst, values)
			return int(dst[len(dst)-1])
		},
	}
}

// fromSignsJob has a loop that neither looks for NaN nor turns the bits round, as
// FromSigns must.
func fromSignsJob() job {
	values, dst := embedding(), make([]uint64, dimensions/64)
	return job{
		calls: 200,
		ours: func() int {
			code, err := index.FromSigns(dst[:0], values)
			if err != nil {
				panic(fmt.Sprintf("the embedding has no code: %v", err))
			}
			return int(code[0])
		},
		loop: func() int {
			loopSigns(dst, values)
			return int(bits.Reverse64(dst[len(dst)-1]))
		},
	}
}

//go:noinline
func loopPlanes(dst []uint64, values []uint8) {
	words := len(dst) / queryPlanes
	for i := range words {
		ofWord := (*[64]uint8)(values[64*i:])
		var plane0, plane1, plane2, plane3 uint64
		for j := 63; j >= 0; j-- {
			value := uint64(ofWord[j])
			plane0 = plane0<<1 | value&1
			plane1 = plane1<<1 | value>>1&1
			plane2 = plane2<<1 | value>>2&1
			plane3 = plane3<<1 | value>>3&1
		}
		dst[i] = plane0
		dst[words+i] = plane1
		dst[2*words+i] = plane2
		dst[3*words+i] = plane3
	}
}

func packPlanesJob() job {
	values, dst := unaligned(pool())[:dimensions], make([]uint64, queryPlanes*dimensions/64)
	return job{
		calls: 200,
		ours: func() int {
			kernels.PackPlanes(dst, values, queryPlanes)
			return int(dst[len(dst)-1])
		},
		loop: func() int {
			loopPlanes(dst, values)
			return int(dst[len(dst)-1])
		},
	}
}
