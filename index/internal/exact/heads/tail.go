package heads

import (
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// NewTail returns an empty set whose rows will be written to storage. It copies the frame of the lender, if that is not
// nil and has learnt axes. Otherwise it is scanned by its copies alone, which for Euclidean suit lengths up to 1.
func NewTail(storage Vectors, m Metric, lender *Set) *Set {
	f := plainFrame(m, storage.Dim)
	if lender != nil && lender.stages() > 0 {
		f = lender.clone()
	}
	s := newSet(f, storage, storage.Rows())
	s.isTail = true
	s.errors = f.worstErrors()
	s.writer = new(writer)
	return s
}

// Insert tells a tail that its storage has the rows from first up to end. Queries may be at work on those before first.
func (s *Set) Insert(first, end int) {
	s.fill(s.writer, first, end, func(place int) int { return place })
}

// Axes returns a set without rows that can lend this one's frame.
func (s *Set) Axes() *Set { return newSet(s.clone(), Vectors{Dim: s.dim, Stride: s.vectors.Stride}, 0) }

// clone returns a frame that shares no memory with f, which may lie in a mapped file.
func (f *frame) clone() frame {
	other := *f
	other.center = slices.Clone(f.center)
	other.steps = slices.Clone(f.steps)
	other.panels = memory.Make[int16](len(f.panels))
	copy(other.panels, f.panels)
	return other
}
