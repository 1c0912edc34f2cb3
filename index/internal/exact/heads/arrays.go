package heads

import (
	"fmt"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Format numbers the meaning of a set's arrays. Those of another format are rebuilt from the vectors.
const Format = 2

// These are the arrays of a set. The numbers are its scale, its usual rest, its center, the step of each stage, and the error of each.
const (
	numbersArray = iota // float64
	panelsArray         // int16
	twinsArray          // uint64
	headsArray          // bytes
	screensArray        // bytes: the screens, and then the boxes
	copiesArray         // int8
	labelsArray         // int32, four for each place

	arrayCount
)

// Arrays returns all that a frozen set holds but its vectors, mostly as views.
func (s *Set) Arrays() [arrayCount]format.Array {
	numbers := slices.Concat([]float64{s.scale, s.usualRest}, s.center)
	for _, step := range s.steps {
		numbers = append(numbers, float64(step))
	}
	numbers = append(numbers, s.errors[:s.stages()]...)
	return [arrayCount]format.Array{
		numbersArray: format.ArrayOf(numbers),
		panelsArray:  format.ArrayOf(s.panels),
		twinsArray:   format.ArrayOf(s.twins),
		headsArray:   format.ArrayOf(s.heads),
		screensArray: format.ArrayOf(s.screens),
		copiesArray:  format.ArrayOf(s.copies),
		labelsArray:  format.ArrayOf(memory.View[int32](memory.Bytes(s.labels))),
	}
}

var errContradiction = fmt.Errorf("%w: the description of its vectors contradicts itself", format.ErrDamaged)

// Attach returns the set that gave the arrays, as a view of them. It checks their lengths and reads none of
// the large ones. Whatever those hold, no query of the set crashes, but only a checksum can tell that they are right.
func Attach(v Vectors, m Metric, arrays [arrayCount]format.Array) (*Set, error) {
	s := &Set{frame: frame{metric: m, dim: v.Dim}, vectors: v}
	var numbers []float64
	var labels []int32
	typed := view(&numbers, arrays[numbersArray]) && view(&s.panels, arrays[panelsArray]) &&
		view((*[]uint64)(&s.twins), arrays[twinsArray]) &&
		view(&s.heads, arrays[headsArray]) && view(&s.screens, arrays[screensArray]) &&
		view(&s.copies, arrays[copiesArray]) && view(&labels, arrays[labelsArray])
	if !typed || !s.takeNumbers(numbers) {
		return nil, errContradiction
	}
	s.labels = memory.View[simd.Label](memory.Bytes(labels))
	s.places = len(s.labels)
	found := shape{panels: int64(len(s.panels)), heads: int64(len(s.heads)), screens: int64(len(s.screens)), copies: int64(len(s.copies))}
	if found != shapeOf(s.places, s.dim, s.stages()) || s.places+len(s.twins) != v.Rows() {
		return nil, errContradiction
	}
	return s, nil
}

func view[T format.Number](dst *[]T, a format.Array) (ok bool) {
	*dst, ok = format.Numbers[T](a)
	return ok
}

// takeNumbers reports whether the numbers are sound.
func (s *Set) takeNumbers(numbers []float64) bool {
	ofStages := len(numbers) - 2 - s.dim
	isInfinite := func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }
	if ofStages < 0 || ofStages%2 != 0 || ofStages > 2*maxStages || slices.ContainsFunc(numbers, isInfinite) {
		return false
	}
	s.scale = numbers[0]
	s.usualRest = numbers[1]
	s.center = numbers[2:][:s.dim]
	stages := ofStages / 2
	for stage, step := range numbers[2+s.dim:][:stages] {
		s.errors[stage] = numbers[len(numbers)-stages+stage]
		if step < minStep || step > maxStep || s.errors[stage] < 0 {
			return false
		}
		s.steps = append(s.steps, int32(step))
	}
	return s.scale > 0
}
