package heads

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/internal/memory"
)

const (
	// ballRadius is the greatest length of a point before it is rounded. After that it is below 2¹⁵.
	ballRadius = 32000
	// axisLength is the length of an axis that would keep lengths as they are.
	axisLength = 1 << 15
	// restStep is the unit of a rest, which then fits 12 bits.
	restStep = 8
	// maxStages bounds the cost of projecting a query, and of a build.
	maxStages = 6

	// A stage's step lies between these, in units of 1/axisLength of a point's.
	minStep, maxStep = axisLength, axisLength * axisLength / simd.MaxCoordinate
)

// A frame turns vectors into points, copies and heads. It never changes.
type frame struct {
	metric Metric
	dim    int
	scale  float64   // a point's units in one of a vector's
	center []float64 // in a point's units
	panels []int16   // the axes of each stage
	steps  []int32   // the unit of each stage's coordinates
}

func (f *frame) stages() int { return len(f.steps) }

func panelSize(dim int) int { return simd.Padded(dim) * simd.StageAxes }

func (f *frame) panel(stage int) []int16 {
	size := panelSize(f.dim)
	return f.panels[stage*size:][:size]
}

// reach returns how far apart the points of two vectors within a radius can be.
func (f *frame) reach(radius float64) float64 {
	const spare = 1 + 0x1p-29 // for a caller's own rounding
	return radius*f.scale*spare + math.Sqrt(float64(f.dim)) + 1
}

// weight returns the square of a stage's unit, measured in a rest's.
func (f *frame) weight(stage int) float32 {
	ratio := float64(f.steps[stage]) / (axisLength * restStep)
	return float32(ratio * ratio)
}

// place writes a vector's point, and returns its largest magnitude.
func (f *frame) place(point []int16, vector []float32) (largest int) {
	factor := f.scale * f.metric.factor(vector)
	squares, largest := simd.Place(point, vector, f.center, factor, 1)
	if squares > ballRadius*ballRadius {
		_, largest = simd.Place(point, vector, f.center, factor, ballRadius/math.Sqrt(squares))
	}
	return largest
}

// factor returns what a vector is multiplied by before distances are taken.
func (m Metric) factor(vector []float32) float64 {
	if m == Cosine {
		return 1 / math.Sqrt(SquaredLength(vector))
	}
	return 1
}

// A sketch is all that the bounds need of one vector.
type sketch struct {
	copy  []int8              // padded
	label simd.Label          // but for its row
	aims  [maxStages]simd.Aim // only their heads and rests
	// errors has how far rounding has moved the head, up to the end of each stage, in a point's units.
	errors [maxStages]float64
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

// draw makes the sketch of a vector, with the help of a padded point.
func (f *frame) draw(s *sketch, point []int16, vector []float32) {
	largest := f.place(point, vector)
	step := max((largest+math.MaxInt8-1)/math.MaxInt8, 2)
	s.copy = padded(s.copy, f.dim)
	squares := simd.Narrow(s.copy, point, step)
	s.label = simd.Label{Step: int32(step), Squares: squares.Copy, Error: int32(math.Sqrt(float64(squares.Error))) + 1}

	rest := int64(squares.Point) * axisLength * axisLength
	var moved int64
	for stage, step := range f.steps {
		var coordinates [simd.StageAxes]int32
		simd.Project(&coordinates, point, f.panel(stage))
		aim := &s.aims[stage]
		taken, lost := round(&aim.Head, &coordinates, int64(step))
		rest -= taken
		moved += lost
		aim.Rest = int32(math.Sqrt(float64(max(rest, 0))) / (axisLength * restStep))
		s.errors[stage] = math.Sqrt(float64(moved)) / axisLength
	}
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
	const most = 0.501 // steps that round moves a coordinate, with the error of its inverse
	var squares float64
	for stage, step := range f.steps {
		each := most * float64(step) / axisLength
		squares += simd.StageAxes * each * each
		errors[stage] = math.Sqrt(squares)
	}
	return errors
}
