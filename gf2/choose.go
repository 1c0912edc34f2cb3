package gf2

import (
	"fmt"

	"github.com/coverlsh/coverlsh/internal/alias"
)

// bitsPerWordMoved is how many bits can be picked singly in the time that a transpose moves one word.
const bitsPerWordMoved = 2

// Columns sets m to the given columns of a, in that order. A column may be named
// more than once. If a has r rows, m must be r×len(columns).
func (m *Matrix) Columns(a *Matrix, columns []int) {
	m.checkDestination("Columns", a.rows, len(columns))
	for _, column := range columns {
		if uint(column) >= uint(a.cols) {
			panic(fmt.Sprintf("gf2: column %d is outside a %s matrix", column, a.shape()))
		}
	}
	if len(m.words) == 0 {
		return
	}
	w := getWorkspace()
	defer w.release()
	out := *m
	aliased := alias.Overlap(m.words, a.words)
	if aliased {
		out = matrixIn(&w.result, m.rows, m.cols)
	}
	for first := 0; first < a.rows; first += tileRows {
		outBand := out.band(first, tileRows)
		band := a.band(first, tileRows)
		bitsPicked := int64(band.rows) * int64(len(columns))
		wordsMoved := int64(roundUp(band.rows, panelRows)) * int64(a.stride+m.stride)
		if bitsPicked <= bitsPerWordMoved*wordsMoved {
			pickBits(&outBand, &band, columns)
		} else {
			w.pickByTransposes(&outBand, &band, columns)
		}
	}
	if aliased {
		copy(m.words, out.words)
	}
}

func pickBits(dst, a *Matrix, columns []int) {
	for i := range a.rows {
		from := a.row(i)
		to := dst.row(i)
		clear(to)
		for j, column := range columns {
			to[j/64] |= bit(from, column) << (j % 64)
		}
	}
}

// pickByTransposes turns the columns into rows, which can be copied whole.
func (w *workspace) pickByTransposes(dst, a *Matrix, columns []int) {
	all := matrixIn(&w.operand, a.cols, a.rows)
	w.transpose(&all, a)
	picked := matrixIn(&w.picks, len(columns), a.rows)
	for j, column := range columns {
		copy(picked.row(j), all.row(column))
	}
	w.transpose(dst, &picked)
}
