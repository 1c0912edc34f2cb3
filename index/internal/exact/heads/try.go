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

	step := int64(h.label.Step)
	squares := step * step * int64(h.label.Squares)
	reach := int64(h.reach) + 1 + int64(h.label.Error)
	rows := set.vectors.Rows()
	candidates = s.candidates[:0]
	for i, place := range places {
		label := &set.labels[place]
		apart := squares + int64(label.Step)*(int64(label.Step)*int64(label.Squares)-2*step*int64(dots[i]))
		most := reach + int64(label.Error)
		if apart > most*most || int(place) < h.first {
			continue
		}
		row, twinned := set.rowAt(int(place))
		isDamaged := apart < 0 || row >= rows
		if isDamaged || !twinned && !h.judge.wants(row) {
			continue
		}
		bound := int64(math.Sqrt(float64(apart))) - int64(label.Error) - int64(h.label.Error)
		candidates = append(candidates, uint64(max(bound, 0))<<32|uint64(place))
	}
	s.candidates = candidates
	return candidates
}
