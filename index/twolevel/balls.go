package twolevel

import (
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// Ball carving, after Andoni and Indyk (2006): lay down randomly shifted grids of
// balls, one after another, and give a point to the first ball that holds it.
const (
	ballAxes = 4
	// In radii. Two items at the radius share a ball about 58% of the time.
	ballRadius = 6
	// Touching balls fill 31% of four dimensions, so these grids leave 0.014%
	// uncovered, which is one more cell.
	ballGrids = 24
)

// A carving is one hash of the outer level.
type carving struct {
	axes   [ballAxes]uint8
	shifts [ballGrids][ballAxes]float64 // in diameters
}

func newCarving(axes []uint8, random *splitmix.Source) (c carving) {
	copy(c.axes[:], axes)
	for grid := range c.shifts {
		for i := range ballAxes {
			c.shifts[grid][i] = random.Float64()
		}
	}
	return c
}

// absorb adds the ball that holds p to a hash.
func (c *carving) absorb(hash uint64, p *point) uint64 {
	var at, centre [ballAxes]float64
	for i, axis := range c.axes {
		at[i] = float64(float64(p[axis%viewAxes]) * (1.0 / (2 * ballRadius)))
	}
	for grid := range c.shifts {
		var squared float64
		for i, shift := range &c.shifts[grid] {
			x := at[i] + shift
			centre[i] = math.RoundToEven(x)
			squared += float64((x - centre[i]) * (x - centre[i]))
		}
		if squared <= 0.25 {
			for _, x := range centre {
				hash = hashtables.Absorb(hash, uint64(int64(x)))
			}
			return hashtables.Absorb(hash, uint64(grid)+1)
		}
	}
	return hashtables.Absorb(hash, ballGrids+1)
}

const (
	// Steps towards the farthest member, as in Bădoiu and Clarkson (2003). They start
	// from the mean, which counts as meanWeight steps already taken, so that a few
	// outliers cannot drag the centre off the bulk.
	enclosingSteps = 8
	meanWeight     = 32
	// enclosingMembers bounds the work on one bucket.
	enclosingMembers = 512
)

// enclose returns the centre of an approximate minimum ball around some points.
func enclose(points []float32, members []uint32, r *ruler) (centre point) {
	if step := (len(members)-1)/enclosingMembers + 1; step > 1 {
		spread := make([]uint32, len(members)/step)
		for i := range spread {
			spread[i] = members[i*step]
		}
		members = spread
	}
	approach := func(member int, share float32) {
		for i, x := range pointAt(points, member) {
			centre[i] += float32((x - centre[i]) * share)
		}
	}
	for i, member := range members {
		approach(int(member), 1/float32(i+1))
	}
	for step := range enclosingSteps {
		r.set(&centre)
		hits := r.measure(points, members...)
		approach(slices.Max(hits).Row(), 1/float32(meanWeight+step+1))
	}
	return centre
}
