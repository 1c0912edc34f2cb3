package heads

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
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
	// usualRest is taken from the rest of a brief, which then fits the range of the first stage.
	usualRest float64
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
