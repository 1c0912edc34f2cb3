package planner

import (
	"math"

	"github.com/coverlsh/coverlsh/kernels"
)

// correlationLimit is the most bits whose correlations are measured, as the work
// is quadratic. Wider codes are spread by entropy alone.
const correlationLimit = 1024

// Above groupAbove bits, neighbours are dealt groupBits at a time. A key then reads
// a few cache lines of a code, and not one for each of its bits.
const groupAbove, groupBits = 4096, 16

// spread deals the varying bits to parts in proportion to the given widths, so
// that each part gets its due of information. The part that is furthest behind
// picks next, and takes the bit that adds most to those it has: the bit's entropy,
// less what its correlations with them give away.
func (s *sample) spread(widths []float64) [][]int {
	if len(s.varying) > correlationLimit || len(widths) == 1 {
		return s.spreadByEntropy(widths)
	}
	positions, filled := make([][]int, len(widths)), make([]float64, len(widths))
	var columns []uint64
	gains := make([]float64, len(widths)*len(s.varying)) // by part, then by bit; negative once taken
	for i, bit := range s.varying {
		columns = append(columns, s.columns.Row(bit)...)
		for part := range widths {
			gains[part*len(s.varying)+i] = s.entropy[bit]
		}
	}
	_, n := s.columns.Dims()
	differing := make([]uint32, len(s.varying))
	for range s.varying {
		part := behind(filled, widths)
		own, best := gains[part*len(s.varying):][:len(s.varying)], 0
		for i, gain := range own {
			if gain > own[best] {
				best = i
			}
		}
		bit := s.varying[best]
		positions[part], filled[part] = append(positions[part], bit), filled[part]+s.entropy[bit]
		for p := range widths {
			gains[p*len(s.varying)+best] = -1
		}
		kernels.Distances(differing, s.columns.Row(bit), columns)
		for i, other := range s.varying {
			if own[i] > 0 {
				own[i] *= 1 - redundancy(s.ones[bit], s.ones[other], float64(differing[i])/float64(n), n)
			}
		}
	}
	return positions
}

func (s *sample) spreadByEntropy(widths []float64) [][]int {
	group := 1
	if len(s.varying) > max(groupAbove, 4*groupBits*len(widths)) {
		group = groupBits
	}
	positions, filled := make([][]int, len(widths)), make([]float64, len(widths))
	owners := map[int]int{} // by a group's first bit
	for _, bit := range s.varying {
		first := bit - bit%group
		part, dealt := owners[first]
		if !dealt {
			part = behind(filled, widths)
			owners[first] = part
			for _, entropy := range s.entropy[first:min(first+group, len(s.entropy))] {
				filled[part] += entropy
			}
		}
		positions[part] = append(positions[part], bit)
	}
	return positions
}

// behind returns the part that has the least entropy for its width.
func behind(filled, widths []float64) (part int) {
	for p := range filled {
		if filled[p]*widths[part] < filled[part]*widths[p] {
			part = p
		}
	}
	return part
}

// redundancy returns the squared correlation of two bits, less what chance gives
// in a sample of n, from how often each is set and how often they differ.
func redundancy(p, q, differing float64, n int) float64 {
	covariance := (p+q-differing)/2 - p*q
	return math.Min(math.Max(covariance*covariance/(p*(1-p)*q*(1-q))-1/float64(n), 0), 0.99)
}
