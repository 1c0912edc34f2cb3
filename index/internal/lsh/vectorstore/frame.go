package vectorstore

import (
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
)

// A Frame maps space into the cube [−1, 1]^Dim before hashing, so that the
// rounding error of a projection has one small bound, whatever the magnitude of
// the data, its outliers or a query. It moves the bulk of the data to the origin,
// divides by Extent and clamps. Clamping brings no two coordinates further apart,
// so vectors within r of each other stay within r/Extent.
type Frame struct {
	Extent float64
	centre []float32
}

const (
	frameSample = 255
	// The cube reaches this many times as far as 95% of the vectors do. A larger
	// one clamps fewer outliers, and rounds the rest more coarsely.
	frameHeadroom = 4
)

func (s *Store) newFrame() Frame {
	// Where nearly all vectors are equal, the radius is the only scale there is.
	f := Frame{min(max(frameHeadroom*s.Radius, math.SmallestNonzeroFloat32), math.MaxFloat32), make([]float32, s.Dim)}
	rows := draw.Rows(draw.Stream(0, draw.Samples), s.Rows, frameSample)
	if len(rows) == 0 {
		return f
	}
	column, reaches := make([]float32, len(rows)), make([]float64, len(rows))
	for i := range f.centre {
		for j, row := range rows {
			column[j] = s.Row(int(row))[i]
		}
		slices.Sort(column)
		f.centre[i] = column[len(column)/2]
		for j, row := range rows {
			reaches[j] = max(reaches[j], math.Abs(float64(s.Row(int(row))[i])-float64(f.centre[i])))
		}
	}
	slices.Sort(reaches)
	for _, reach := range reaches[len(reaches)*19/20:] {
		if reach > 0 {
			f.Extent = frameHeadroom * reach
			break
		}
	}
	return f
}

// Apply writes a vector's image. Each coordinate is within 2^-24 of the true one.
func (f *Frame) Apply(dst, vector []float32) {
	inverse, dst, vector := 1/f.Extent, dst[:len(f.centre)], vector[:len(f.centre)]
	for i, c := range f.centre {
		y := (float64(vector[i]) - float64(c)) * inverse
		if math.Abs(y) > 1 {
			y = math.Copysign(1, y)
		}
		dst[i] = float32(y)
	}
}

// Resolve returns the Euclidean radius within the frame for which to hash. It is
// no less than Gaussian projections resolve, and no more than the cube's diameter.
func (f *Frame) Resolve(radius float64) float64 {
	diagonal := math.Sqrt(float64(len(f.centre)))
	return min(max(radius/f.Extent, diagonal*0x1p-19), 2*diagonal)
}
