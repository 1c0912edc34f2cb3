package lp

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/floats"
	"github.com/coverlsh/coverlsh/index/internal/shared/portablemath"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// Why no match is lost to rounding. Let d be the dimension, u = 2^-24, and r the
// radius within the store's frame, which maps every vector into [−1, 1]^d and
// moves no two apart.
//
//  1. In real numbers, Hölder's inequality gives |v·x − v·y| ≤ ‖v‖_q·r for a match,
//     where 1/p + 1/q = 1. For signs, ‖v‖_q is the paper's d^(1−1/p).
//  2. Each of the d terms of a computed projection is at most 1 in magnitude. It is
//     off by u from the frame and u from the product, underflow included. Adding
//     them up is off by at most d·(d−1)·u/(1 − d·u), and d·u ≤ 2^-8. So a projection
//     is off by less than E = 1.01·d·(d+1)·u.
//  3. Computed projections of a match thus differ by at most ‖v‖_q·r + 2E. The width
//     is (‖v‖_q·r + 2E)·(1 + 2^-20). The last factor covers what float64 rounds: the
//     norm, and a distance that is taken for the radius, by under 2^-33 of the
//     width each, and the quotients, which are below 2^22, by under 2^-29 of a cell.
//  4. So the quotients differ by less than 1, and their floors by at most 1.

// maxHashes makes 3^10 = 59,049 cells, which take a millisecond to look in.
const maxHashes = 10

// A grid cuts the frame into cells along maxHashes directions.
type grid struct {
	directions *floats.Matrix
	inverses   [maxHashes]float64 // of the widths
	// A cell's number is the sum of its coordinates times strides, modulo 2^64, so
	// a neighbour is one addition away. Equal numbers only add candidates.
	strides [maxHashes]uint64
}

func newGrid(dim int, p, radius float64, projection Projection, random *splitmix.Source) *grid {
	g := &grid{directions: floats.NewMatrix(dim, maxHashes, func() float32 {
		if projection == Uniform {
			return float32(draw.Signed(random))
		}
		return float32(int(random.Uint64()>>63)*2 - 1)
	})}
	rounding := float64(2 * 1.01 * float64(dim) * float64(dim+1) * 0x1p-24) // 2E
	for j := range maxHashes {
		// No two points of the cube are further apart than 2·dim, in any norm.
		reach := float64(g.dualNorm(j, dim, p) * min(radius, 2*float64(dim)))
		g.inverses[j], g.strides[j] = 1/((reach+rounding)*(1+0x1p-20)), random.Uint64()|1
	}
	return g
}

func (g *grid) dualNorm(column, dim int, p float64) float64 {
	var largest, sum float64
	entry := func(i int) float64 { return math.Abs(float64(g.directions.At(i, column))) }
	for i := range dim {
		largest = max(largest, entry(i))
	}
	if p == 1 || largest == 0 {
		return largest
	}
	q := 1 + 1/(p-1)
	for i := range dim {
		sum += portablemath.Pow(entry(i)/largest, q)
	}
	return largest * portablemath.Pow(sum, 1/q)
}

// cells returns the coordinates of a framed vector's cell.
func (g *grid) cells(framed []float32) (cells [maxHashes]int32) {
	var projections [floats.PanelColumns]float32
	g.directions.Project(projections[:], framed, 0)
	for j, inverse := range g.inverses {
		cells[j] = int32(math.Floor(float64(projections[j]) * inverse))
	}
	return cells
}

// home returns the number of a framed vector's cell along the first directions.
func (g *grid) home(framed []float32, hashes int) (number uint64) {
	cells := g.cells(framed)
	for j, cell := range cells[:hashes] {
		number += uint64(cell) * g.strides[j]
	}
	return number
}

// around returns what to add to a cell's number for itself and each neighbour.
func (g *grid) around(hashes int) []uint64 {
	steps := []uint64{0}
	for _, stride := range g.strides[:hashes] {
		wider := make([]uint64, 0, 3*len(steps))
		for _, step := range steps {
			wider = append(wider, step, step-stride, step+stride)
		}
		steps = wider
	}
	return steps
}
