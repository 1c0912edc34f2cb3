package heads

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// mostRounding is how many steps rounding can move a coordinate, with the error of a step's inverse.
const mostRounding = 0.501

// A sketch is all that the bounds need of one vector. Its stages are drawn one by one, as most queries need few.
type sketch struct {
	point []int16    // padded
	copy  []int8     // padded
	label simd.Label // but for its row
	brief simd.Brief

	stages int                 // that are drawn
	aims   [maxStages]simd.Aim // of which it has the heads and the rests
	// errors has how far rounding has moved the head, up to the end of each stage, in a point's units.
	errors [maxStages]float64
	// These are the squares of the last rest and error, in units of 1/axisLength of a point's.
	rest, moved int64
}

// padded returns zeros for a padded point or copy, in buffer if it has room.
func padded[T int8 | int16](buffer []T, dim int) []T {
	length := simd.Padded(dim)
	if cap(buffer) < length {
		return memory.Make[T](length)
	}
	clear(buffer[dim:length])
	return buffer[:length]
}

// draw starts the sketch of a vector, with no stages.
func (s *sketch) draw(f *frame, vector []float32) {
	s.point = padded(s.point, f.dim)
	s.copy = padded(s.copy, f.dim)
	largest := f.place(s.point, vector)
	step := max((largest+math.MaxInt8-1)/math.MaxInt8, 2)
	squares := simd.Narrow(s.copy, s.point, step)
	s.label = simd.Label{Step: int32(step), Squares: squares.Copy, Error: int32(math.Sqrt(float64(squares.Error))) + 1}
	s.stages = 0
	s.rest = int64(squares.Point) * axisLength * axisLength
	s.moved = 0
}

// drawStage adds the next stage. The first comes with the brief.
func (s *sketch) drawStage(f *frame) {
	var coordinates [simd.StageAxes]int32
	simd.Project(&coordinates, s.point, f.panel(s.stages))
	aim := &s.aims[s.stages]
	taken, moved := round(&aim.Head, &coordinates, int64(f.steps[s.stages]))
	if s.stages == 0 {
		s.drawBrief(f, coordinates[:simd.BriefAxes])
	}
	s.rest -= taken
	s.moved += moved
	aim.Rest = int32(math.Sqrt(float64(max(s.rest, 0))) / (axisLength * restStep))
	s.errors[s.stages] = math.Sqrt(float64(s.moved)) / axisLength
	s.stages++
}

func (s *sketch) drawBrief(f *frame, coordinates []int32) {
	squares := s.rest
	for _, x := range coordinates {
		squares -= int64(x) * int64(x)
	}
	rest := (math.Sqrt(float64(max(squares, 0))) - f.usualRest) / float64(f.steps[0])
	copy(s.brief[:simd.BriefAxes], s.aims[0].Head[:])
	s.brief[simd.BriefAxes] = int8(min(max(math.RoundToEven(rest), -simd.MaxCoordinate), simd.MaxCoordinate))
}

// round writes the head of a stage. It returns the squared length of the coordinates, and the square
// of how far rounding has moved them after they were clamped.
func round(head *simd.Head, coordinates *[simd.StageAxes]int32, step int64) (squares, moved int64) {
	const shift = 44
	inverse := 1 << shift / step
	most := simd.MaxCoordinate * step
	for i, coordinate := range coordinates {
		x := int64(coordinate)
		squares += x * x
		x = min(max(x, -most), most)
		steps := (x*inverse + 1<<(shift-1)) >> shift
		head[i] = int8(steps)
		x -= steps * step
		moved += x * x
	}
	return squares, moved
}

// worstErrors returns the errors that no sketch exceeds.
func (f *frame) worstErrors() (errors [maxStages]float64) {
	var squares float64
	for stage, step := range f.steps {
		each := mostRounding * float64(step) / axisLength
		squares += simd.StageAxes * each * each
		errors[stage] = math.Sqrt(squares)
	}
	return errors
}
