// Package floats has the float32 kernels of the vector indexes: projections and
// distances. Every back end rounds each product and each sum on its own, and adds
// in the same order, so all give the same bits.
package floats

import (
	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// PanelColumns is how many projections one pass over a vector gives.
const PanelColumns = 64

// A Matrix is a list of directions, its columns, on which to project vectors.
type Matrix struct {
	dim, columns int
	// Each panel has dim rows of PanelColumns entries.
	panels []float32
}

// Padded rounds a number of columns up to whole panels.
func Padded(columns int) int { return (columns + PanelColumns - 1) / PanelColumns * PanelColumns }

// MatrixBytes returns the memory of a Matrix.
func MatrixBytes(dim, columns int) int64 { return 4 * int64(dim) * int64(Padded(columns)) }

// NewMatrix draws the entries of a matrix, one column after another.
func NewMatrix(dim, columns int, draw func() float32) *Matrix {
	m := &Matrix{dim, columns, memory.Make[float32](dim * Padded(columns))}
	for column := range columns {
		for i := range dim {
			m.panels[m.place(i, column)] = draw()
		}
	}
	return m
}

func (m *Matrix) place(i, column int) int {
	return (column/PanelColumns*m.dim+i)*PanelColumns + column%PanelColumns
}

// At returns coordinate i of a column.
func (m *Matrix) At(i, column int) float32 { return m.panels[m.place(i, column)] }

// Project writes a vector's products with len(dst) columns from first on, as far
// as the matrix has any. Both numbers are multiples of PanelColumns.
func (m *Matrix) Project(dst, vector []float32, first int) {
	vector = vector[:m.dim]
	for ; len(dst) > 0; dst, first = dst[PanelColumns:], first+PanelColumns {
		project(dst[:PanelColumns], vector, m.panels[first*m.dim:][:PanelColumns*m.dim], min(m.columns-first, PanelColumns))
	}
}

// project is not inlined, so that the scheduler can preempt between panels.
//
//go:noinline
func project(dst, vector, panel []float32, columns int) {
	switch {
	case backend.IsAVX512():
		projectAVX512(&dst[0], vector, &panel[0])
	case backend.IsAVX2():
		projectAVX2(&dst[0], vector, &panel[0])
	case backend.IsNEON():
		projectNEON(&dst[0], vector, &panel[0])
	default:
		projectGo(dst, vector, panel, columns)
	}
}

// projectGo takes eight columns at a time, whose sums stay in registers. The
// conversions forbid fusing.
func projectGo(dst, vector, panel []float32, columns int) {
	for j := 0; j < columns; j += 8 {
		var s0, s1, s2, s3, s4, s5, s6, s7 float32
		for i, x := range vector {
			p := (*[8]float32)(panel[i*PanelColumns+j:])
			s0, s1, s2, s3 = s0+float32(x*p[0]), s1+float32(x*p[1]), s2+float32(x*p[2]), s3+float32(x*p[3])
			s4, s5, s6, s7 = s4+float32(x*p[4]), s5+float32(x*p[5]), s6+float32(x*p[6]), s7+float32(x*p[7])
		}
		*(*[8]float32)(dst[j:]) = [8]float32{s0, s1, s2, s3, s4, s5, s6, s7}
	}
}
