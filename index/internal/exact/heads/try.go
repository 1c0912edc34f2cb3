package heads

import (
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
)

// try has the judge decide on those places whose copies are within reach.
func (s *Searcher) try(h *hunt, places []uint32) {
	if len(places) == 0 {
		return
	}
	candidates := s.compareCopies(h, places)
	if !h.shrinks {
		s.judge(h, candidates)
		return
	}
	// The nearest few leave a radius that most others are beyond, so they are never sorted.
	for few := 16; len(candidates) > 0; few *= 2 {
		nearest := candidates[:min(few, len(candidates))]
		partition(candidates, len(nearest))
		slices.Sort(nearest)
		s.judge(h, nearest)
		candidates = slices.DeleteFunc(candidates[len(nearest):], h.isBeyond)
	}
}

// judge passes candidates to a hunt's judge. If the radius shrinks they must be sorted.
func (s *Searcher) judge(h *hunt, candidates []uint64) {
	set := h.set
	prefetch := func(i int) {
		if i < len(candidates) && !h.isBeyond(candidates[i]) {
			row, _ := set.rowAt(int(uint32(candidates[i])))
			set.vectors.prefetch(row)
		}
	}
	for i := range rowsAhead {
		prefetch(i)
	}
	for i, candidate := range candidates {
		if h.isBeyond(candidate) {
			return
		}
		prefetch(i + rowsAhead)
		s.work.Rows++
		if radius := h.judge.judge(set.rowAt(int(uint32(candidate)))); h.shrinks && radius < h.radius {
			h.setRadius(radius)
		}
	}
}

// isBeyond reports whether the radius has shrunk past a candidate.
func (h *hunt) isBeyond(candidate uint64) bool { return h.shrinks && float64(candidate>>32) > h.reach }

// compareCopies returns the places that are within reach by their copies, and that the judge wants.
func (s *Searcher) compareCopies(h *hunt, places []uint32) (candidates []uint64) {
	set := h.set
	s.work.Copies += len(places)
	dots := s.dots[:len(places)]
	simd.Dots(dots, places, set.copies, set.labels, set.dim, h.copy)

	rows := set.vectors.Rows()
	candidates = s.candidates[:0]
	for i := h.nextInReach(places, dots, 0); i < len(places); i = h.nextInReach(places, dots, i+1) {
		place := int(places[i])
		label := &set.labels[place]
		apart := squaredDistance(&h.label, label, dots[i])
		row, twinned := set.rowAt(place)
		isDamaged := apart < 0 || row >= rows
		if place < h.first || isDamaged || !twinned && !h.judge.wants(row) {
			continue
		}
		bound := int64(math.Sqrt(float64(apart))) - int64(label.Error) - int64(h.label.Error)
		candidates = append(candidates, uint64(max(bound, 0))<<32|uint64(place))
	}
	s.candidates = candidates
	return candidates
}

// nextInReach returns the index of the first place from i on whose copy is within reach, or the number of places.
// It calls nothing, so that its loop stays in registers.
func (h *hunt) nextInReach(places []uint32, dots []int32, i int) int {
	query, labels := h.label, h.set.labels
	reach := int64(h.reach) + 1 + int64(query.Error)
	dots = dots[:len(places)]
	for ; uint(i) < uint(len(places)); i++ {
		label := &labels[places[i]]
		if most := reach + int64(label.Error); squaredDistance(&query, label, dots[i]) <= most*most {
			break
		}
	}
	return i
}

// squaredDistance is that of two copies with a given product, in a point's units.
func squaredDistance(a, b *simd.Label, product int32) int64 {
	stepA, stepB := int64(a.Step), int64(b.Step)
	return stepA*stepA*int64(a.Squares) + stepB*(stepB*int64(b.Squares)-2*stepA*int64(product))
}
