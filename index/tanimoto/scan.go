package tanimoto

import (
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/kernels"
)

// scanRows is how many rows of a tail are compared with the query at a time.
const scanRows = 256

// findInTail appends the answer of a piece that is, or was, the tail. It compares the query with every row.
// Those need not be in order of id, so it ranks matches and not rows.
func (s *search) findInTail(dst []Match, p *piece, r request) []Match {
	start, words := len(dst), len(r.code)
	ones := kernels.Popcount(r.code)
	for first := 0; first < p.Rows; first += scanRows {
		counts := s.common[:min(scanRows, p.Rows-first)]
		kernels.AndCounts(counts, r.code, p.Segment.codes[first*words:][:len(counts)*words])
		// A union has at least the query's ones. Rounding down leaves room for the error of the product.
		fewest := uint32(r.threshold * float64(ones))
		for i, common := range counts {
			if common < fewest {
				continue
			}
			row := first + i
			union := ones + int(p.Segment.ones[row]-common)
			similarity := planes.Similarity(int(common), union)
			if similarity < r.threshold || !p.Keeps(row, r.keep) {
				continue
			}
			dst = append(dst, Match{p.ID(row), similarity})
			if (len(dst)-start)/2 > r.k { // sort out those that have been beaten
				slices.SortFunc(dst[start:], compareMatches)
				dst = dst[:start+r.k]
				r.threshold = dst[len(dst)-1].Similarity
			}
		}
	}
	slices.SortFunc(dst[start:], compareMatches)
	return dst[:start+min(len(dst)-start, r.k)]
}
