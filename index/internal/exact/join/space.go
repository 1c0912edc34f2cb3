package join

import (
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/crowd"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// A space is the rows of a join as a crowd.Space. Its metric is the Hamming distance, or else
// one minus the Tanimoto similarity.
type space struct {
	join *Join

	queries, items []uint64 // their codes
	radii          []int
	distances      []uint32
	lists          [][]kernels.Match
}

// slack widens a bound by more than its rounding errors.
const slack = 1e-6

func (s *space) Radius() float64 {
	if s.join.Tanimoto {
		return 1 - s.join.Threshold + slack
	}
	return float64(s.join.Radius)
}

func (s *space) Near(dst []crowd.Neighbor, queries, items []uint32, reach float64) []crowd.Neighbor {
	j := s.join
	s.radii = s.radii[:0]
	for _, query := range queries {
		s.radii = append(s.radii, s.hammingRadius(query, reach))
	}
	s.scan(queries, items)
	for query, list := range s.lists {
		for _, m := range list {
			n := crowd.Neighbor{Query: uint32(query), Item: uint32(m.Row), Distance: float64(m.Distance), Matches: m.Distance <= j.Radius}
			if j.Tanimoto {
				common := kernels.AndCount(j.code(int(queries[query])), j.code(int(items[m.Row])))
				similarity := planes.Similarity(common, common+m.Distance)
				n.Distance = 1 - similarity
				n.Matches = similarity >= j.Threshold
			}
			if n.Distance <= reach {
				dst = append(dst, n)
			}
		}
	}
	return dst
}

// hammingRadius bounds the Hamming distance d of the codes within reach of a row. Their union
// has at most a + d ones, if the row has a, so by Tanimoto similarity d / (a + d) ≤ reach.
func (s *space) hammingRadius(row uint32, reach float64) int {
	j := s.join
	switch {
	case !j.Tanimoto:
		return int(reach)
	case reach >= 1:
		return j.Bits
	}
	ones := float64(kernels.Popcount(j.code(int(row))))
	return int(min(ones*reach/(1-reach)+slack, float64(j.Bits)))
}

// scan lists the items within the radius of each query. Several queries repay a copy of the codes.
func (s *space) scan(queries, items []uint32) {
	j := s.join
	if len(queries) > 1 {
		s.queries = j.gather(s.queries, queries)
		s.items = j.gather(s.items, items)
		s.lists = kernels.WithinRadii(s.lists, s.queries, s.items, j.words, s.radii)
		return
	}
	s.distances = memory.Resize(s.distances, len(items))
	kernels.DistancesAt(s.distances, j.code(int(queries[0])), j.Codes, items)
	s.lists = slices.Grow(s.lists[:0], 1)[:1]
	list := s.lists[0][:0]
	for item, distance := range s.distances {
		if int(distance) <= s.radii[0] {
			list = append(list, kernels.Match{Row: item, Distance: int(distance)})
		}
	}
	s.lists[0] = list
}

// gather returns the codes of some rows, in the memory of dst.
func (j *Join) gather(dst []uint64, rows []uint32) []uint64 {
	words := j.words
	dst = memory.Resize(dst, len(rows)*words)
	for i, row := range rows {
		to := dst[i*words:][:words]
		for w, word := range j.Codes[int(row)*words:][:words] {
			to[w] = word
		}
	}
	return dst
}
