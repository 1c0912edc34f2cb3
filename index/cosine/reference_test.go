package cosine_test

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/cosine"
)

// This file is the naive reference. It shares no code with the index.

// dot adds its terms in the order that the docs promise. A product of two float32 is exact in float64.
func dot(a, b []float32) float64 {
	var lanes [16]float64
	for i := range a {
		lanes[i%16] += float64(a[i]) * float64(b[i])
	}
	for width := 8; width > 0; width /= 2 {
		for i := range width {
			lanes[i] += lanes[i+width]
		}
	}
	return lanes[0]
}

// An item is a vector with its id and its squared length.
type item struct {
	id      uint64
	vector  []float32
	squared float64
}

func newItem(id uint64, vector []float32) item { return item{id, vector, dot(vector, vector)} }

func (a item) similarity(b item) float64 {
	return min(max(dot(a.vector, b.vector)/math.Sqrt(a.squared*b.squared), -1), 1)
}

func byRank(a, b cosine.Match) int {
	return cmp.Or(cmp.Compare(b.Similarity, a.Similarity), cmp.Compare(a.ID, b.ID))
}

// rank returns all items as matches of a query, the best first.
func rank(items []item, query []float32) []cosine.Match {
	asked := newItem(0, query)
	matches := make([]cosine.Match, len(items))
	for i, other := range items {
		matches[i] = cosine.Match{ID: other.id, Similarity: asked.similarity(other)}
	}
	slices.SortFunc(matches, byRank)
	return matches
}

// reaching returns the start of a ranking that reaches a threshold.
func reaching(ranking []cosine.Match, threshold float64) []cosine.Match {
	end := 0
	for end < len(ranking) && ranking[end].Similarity >= threshold {
		end++
	}
	return ranking[:end]
}

func byIDs(a, b cosine.Pair) int { return cmp.Or(cmp.Compare(a.A, b.A), cmp.Compare(a.B, b.B)) }

func naivePairs(items []item, threshold float64) (pairs []cosine.Pair) {
	for i, a := range items {
		for _, b := range items[:i] {
			if similarity := a.similarity(b); similarity >= threshold {
				pairs = append(pairs, cosine.Pair{A: min(a.id, b.id), B: max(a.id, b.id), Similarity: similarity})
			}
		}
	}
	slices.SortFunc(pairs, byIDs)
	return pairs
}

func naiveClusters(pairs []cosine.Pair) (groups [][]uint64) {
	neighbours := map[uint64][]uint64{}
	for _, pair := range pairs {
		neighbours[pair.A] = append(neighbours[pair.A], pair.B)
		neighbours[pair.B] = append(neighbours[pair.B], pair.A)
	}
	seen := map[uint64]bool{}
	for _, first := range slices.Sorted(maps.Keys(neighbours)) {
		if seen[first] {
			continue
		}
		seen[first] = true
		group := []uint64{first}
		for i := 0; i < len(group); i++ {
			for _, id := range neighbours[group[i]] {
				if !seen[id] {
					seen[id] = true
					group = append(group, id)
				}
			}
		}
		slices.Sort(group)
		groups = append(groups, group)
	}
	return groups
}

func naiveDedupe(items []item, threshold float64) (dropped []cosine.Pair) {
	var kept []item
	for _, next := range items {
		best := cosine.Match{Similarity: math.Inf(-1)}
		for _, other := range kept {
			if match := (cosine.Match{ID: other.id, Similarity: next.similarity(other)}); byRank(match, best) < 0 {
				best = match
			}
		}
		if best.Similarity >= threshold {
			dropped = append(dropped, cosine.Pair{A: best.ID, B: next.id, Similarity: best.Similarity})
		} else {
			kept = append(kept, next)
		}
	}
	return dropped
}
