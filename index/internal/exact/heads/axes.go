package heads

import (
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

const (
	// rounds of subspace iteration trade a build's time against how much the first axes hold.
	rounds = 3
	// A stage reaches so many standard deviations along its widest axis. More would clamp less, and round worse.
	deviations = 2.25
)

// A subspace is the state of a subspace iteration: each round multiplies the axes by the sample's covariance,
// and makes them orthonormal again. Both products are projections, of the sample's rows and then of its columns.
// Conversions forbid fusing, so that every platform learns the same axes.
type subspace struct {
	dim, stages, rows int
	squares           int64   // the sum of the points' squared lengths
	points            []int16 // the sample's rows, padded
	columns           []int16 // its columns, padded, and scaled so that none is longer than a point

	axes        [][]float64 // no more than there are dimensions
	panels      []int16
	coordinates [][simd.StageAxes]int32 // for each stage, of each row
	spreads     []float64               // for each axis, the length of its coordinates
}

// findAxes learns them from a sample of padded points. Its only error is the context's.
func (f *frame) findAxes(ctx context.Context, points []int16, stages, workers int) error {
	s := newSubspace(points, f.dim, stages)
	eachStage := func(task func(stage int)) {
		_ = parallel.For(ctx, workers, stages, func(_, stage int) { task(stage) }) // its error is the context's
	}
	for range rounds {
		orthonormalize(ctx, s.axes)
		if err := ctx.Err(); err != nil {
			return err
		}
		s.fillPanels(ballRadius)
		eachStage(s.projectRows)
		eachStage(s.projectColumns)
	}
	orthonormalize(ctx, s.axes)
	if err := ctx.Err(); err != nil {
		return err
	}
	s.contract()
	eachStage(s.projectRows)
	f.panels = s.panels
	f.steps = s.steps()
	f.usualRest = s.usualRest()
	return ctx.Err()
}

// newSubspace starts each axis as a sum of rows.
func newSubspace(points []int16, dim, stages int) *subspace {
	length := simd.Padded(dim)
	rows := len(points) / length
	s := &subspace{
		dim: dim, stages: stages, rows: rows, points: points,
		axes:        make([][]float64, min(stages*simd.StageAxes, dim)),
		panels:      memory.Make[int16](stages * panelSize(dim)),
		coordinates: make([][simd.StageAxes]int32, stages*rows),
		spreads:     make([]float64, stages*simd.StageAxes),
	}
	for axis := range s.axes {
		s.axes[axis] = make([]float64, dim)
	}
	squares := make([]int64, dim)
	for row := range rows {
		axis := s.axes[row%len(s.axes)]
		for i, x := range points[row*length:][:dim] {
			axis[i] += float64(x)
			squares[i] += int64(x) * int64(x)
		}
	}
	for _, sum := range squares {
		s.squares += sum
	}
	s.transpose(ballRadius / math.Sqrt(float64(slices.Max(squares)+1)))
	return s
}

// transpose fills the columns, a few rows at a time, so that it writes whole lines.
func (s *subspace) transpose(scale float64) {
	const tile = 32
	length, height := simd.Padded(s.dim), simd.Padded(s.rows)
	s.columns = make([]int16, s.dim*height)
	for first := 0; first < s.rows; first += tile {
		points := s.points[first*length:]
		for i := range s.dim {
			column := s.columns[i*height+first:][:min(tile, s.rows-first)]
			for row := range column {
				column[row] = int16(float64(points[row*length+i]) * scale)
			}
		}
	}
}

// fillPanels rounds the axes, at a given length.
func (s *subspace) fillPanels(length float64) {
	for number, axis := range s.axes {
		panel := s.panel(number / simd.StageAxes)
		for i, x := range axis {
			panel[simd.PanelIndex(number%simd.StageAxes, i)] = int16(math.RoundToEven(x * length))
		}
	}
}

func (s *subspace) panel(stage int) []int16 {
	size := panelSize(s.dim)
	return s.panels[stage*size:][:size]
}

// contract fills the panels with axes that are just short enough to lengthen no vector.
func (s *subspace) contract() {
	const most = axisLength * axisLength
	length := float64(axisLength - 1)
	for {
		s.fillPanels(length)
		stretch := s.squaredStretch()
		if stretch <= most {
			return
		}
		length *= math.Sqrt(most/float64(stretch)) - 0x1p-12
	}
}

// squaredStretch bounds the greatest eigenvalue of the matrix of the axes' products by its greatest sum of a row's
// magnitudes. The products are exact, as no rounded axis is much longer than axisLength.
func (s *subspace) squaredStretch() (most int64) {
	axis := make([]int16, simd.Padded(s.dim))
	for number := range s.axes {
		panel := s.panel(number / simd.StageAxes)
		for i := range axis {
			axis[i] = panel[simd.PanelIndex(number%simd.StageAxes, i)]
		}
		var sum int64
		for stage := range s.stages {
			var products [simd.StageAxes]int32
			simd.Project(&products, axis, s.panel(stage))
			for _, product := range products {
				sum += int64(max(product, -product))
			}
		}
		most = max(most, sum)
	}
	return most
}

// projectRows finds the sample's coordinates along the axes of a stage.
func (s *subspace) projectRows(stage int) {
	length := simd.Padded(s.dim)
	var squares [simd.StageAxes]float64
	for row := range s.rows {
		coordinates := &s.coordinates[stage*s.rows+row]
		simd.Project(coordinates, s.points[row*length:][:length], s.panel(stage))
		for axis, x := range coordinates {
			squares[axis] += float64(float64(x) * float64(x))
		}
	}
	for axis, sum := range squares {
		s.spreads[stage*simd.StageAxes+axis] = math.Sqrt(sum)
	}
}

// projectColumns replaces each axis of a stage by the sum of the rows, weighted by their coordinates along it.
func (s *subspace) projectColumns(stage int) {
	first := stage * simd.StageAxes
	var scales [simd.StageAxes]float64
	for axis := range scales {
		scales[axis] = ballRadius / (s.spreads[first+axis] + 1)
	}
	height := simd.Padded(s.rows)
	weights := memory.Make[int16](panelSize(s.rows))
	for row := range s.rows {
		for axis, x := range &s.coordinates[stage*s.rows+row] {
			weights[simd.PanelIndex(axis, row)] = int16(float64(x) * scales[axis])
		}
	}
	axes := s.axes[first:min(first+simd.StageAxes, len(s.axes))]
	for i := range s.dim {
		var sums [simd.StageAxes]int32
		simd.Project(&sums, s.columns[i*height:][:height], weights)
		for number, axis := range axes {
			axis[i] = float64(sums[number])
		}
	}
}

func (s *subspace) steps() []int32 {
	steps := make([]int32, s.stages)
	for stage := range steps {
		deviation := slices.Max(s.spreads[stage*simd.StageAxes:][:simd.StageAxes]) / math.Sqrt(float64(s.rows))
		steps[stage] = int32(min(max(deviations*deviation/simd.MaxCoordinate, minStep), maxStep))
	}
	return steps
}

// usualRest returns the root of the mean square of a brief's rest.
func (s *subspace) usualRest() float64 {
	spreads := s.spreads[:simd.BriefAxes]
	squares := float64(float64(s.squares)*axisLength*axisLength) - dot(spreads, spreads)
	return math.Sqrt(max(squares, 0) / float64(s.rows))
}

// orthonormalize is the modified process of Gram and Schmidt. An axis that depends on those before it becomes zero.
func orthonormalize(ctx context.Context, axes [][]float64) {
	const independent = 0x1p-40 // of the squared length must remain
	for number, axis := range axes {
		if ctx.Err() != nil {
			return
		}
		before := dot(axis, axis)
		for _, earlier := range axes[:number] {
			along := dot(axis, earlier)
			for i, x := range earlier[:len(axis)] {
				axis[i] -= float64(along * x)
			}
		}
		var scale float64
		if after := dot(axis, axis); after > independent*before {
			scale = 1 / math.Sqrt(after)
		}
		for i := range axis {
			axis[i] *= scale
		}
	}
}

// dot keeps four sums, to hide the latency of an addition.
func dot(a, b []float64) float64 {
	var s0, s1, s2, s3 float64
	for len(a) >= 4 && len(b) >= 4 {
		s0 += float64(a[0] * b[0])
		s1 += float64(a[1] * b[1])
		s2 += float64(a[2] * b[2])
		s3 += float64(a[3] * b[3])
		a, b = a[4:], b[4:]
	}
	for i, x := range a {
		s0 += float64(x * b[i])
	}
	return s0 + s1 + s2 + s3
}
