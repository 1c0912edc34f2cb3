package planes

// Similarity is the Tanimoto similarity of two codes, as the float nearest to it. A threshold
// that was written as the same fraction is therefore equal to it. Empty codes have 0.
func Similarity(common, union int) float64 { return float64(common) / float64(max(union, 1)) }

// Overlap returns the ones that a code and the query have in common, and in their union.
func (f Found) Overlap(q *Query) (common, union int) {
	return q.Ones - int(f.Misses), int(f.Ones + f.Misses)
}

// slack widens a bound by more than its rounding errors, which are below 10⁻¹⁰.
const slack = 1e-6

// SimilarBlocks returns the blocks whose numbers of ones let them reach a threshold, as the
// similarity is at most the smaller number over the greater.
func (s *Set) SimilarBlocks(q *Query, threshold float64) (first, end int) {
	ones, most := float64(q.Ones), s.Bits
	if ones < threshold*float64(most) {
		most = int(ones/threshold + slack)
	}
	first, end = s.FirstLane(int(threshold*ones+1-slack)), s.FirstLane(most+1)
	if first >= end {
		return 0, 0
	}
	return first / BlockLanes, (end-1)/BlockLanes + 1
}

// SiftSimilar is Sift for the codes that are at least threshold similar to the query. With a
// and b ones and m misses, (a − m) / (b + m) ≥ t means m ≤ (a − t·b) / (1 + t).
func (s *Set) SiftSimilar(v *Sieve, q *Query, first, end int, threshold float64) []Found {
	share := 1 / (1 + threshold)
	return s.Sift(v, q, first, end, func(ones int) int {
		return int(max((float64(q.Ones)-threshold*float64(ones))*share+slack, -1)+1) - 1
	})
}
