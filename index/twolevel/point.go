package twolevel

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/floats"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A view is a Gaussian projection on viewAxes axes, scaled so that two items at
// the radius differ by a standard normal number on each. It is the paper's
// reduction of dimension, and its axes are also the random directions of both
// levels, so a query's only products with its whole vector are one for each view.
const (
	viewAxes = 128
	// Tables that share a view fail together more often, and are cheaper to hash.
	viewTables = 8
)

// A point is an item in one view.
type point [viewAxes]float32

func newView(s *space, random *splitmix.Source) *floats.Matrix {
	return floats.NewMatrix(s.dim, viewAxes, func() float32 { return draw.Normal(random) / float32(s.radius) })
}

// A ruler measures from one point to others. It can be reused.
type ruler struct {
	from floats.Query
	hits []floats.Hit
}

func (r *ruler) set(p *point) { r.from.Set(p[:], floats.L2, 1) }

// measure returns a hit for each of rows, valid until the next call. A point is
// whole blocks of the kernel, so points need no slack.
func (r *ruler) measure(points []float32, rows ...uint32) []floats.Hit {
	r.hits = r.from.Measure(r.hits[:0], rows, points, float32(math.Inf(1)))
	return r.hits
}

// radii returns a hit's distance in radii.
func radii(hit floats.Hit) float64 { return math.Sqrt(float64(hit.Sum()) / viewAxes) }

func pointAt(points []float32, i int) *point { return (*point)(points[i*viewAxes:]) }
