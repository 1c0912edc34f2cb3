package gf2

// A factorisation of an r×c matrix A is a c×r matrix G with A·G·A = A. If A·x = b has
// a solution, G·b is one. The pivot columns of A are independent, so they have a left
// inverse. G has its rows at the pivots and zeros elsewhere, which makes the free
// variables zero, as Solve does.
//
// Triangular factors would take less time to find, but a solve with them goes row after
// row, where one with G is a single product. Reducing A beside an r×r identity would find
// G too, but a tall matrix would then need memory for r² bits.

import "slices"

// Factors solves systems with one matrix and many right-hand sides. It holds up to
// twice the memory of the matrix, and never changes, so any number of goroutines
// may use it at once. The zero value is that of a matrix with no rows and no columns.
type Factors struct {
	inverse Matrix // G
	pivots  []int

	// These are set only if the rows are dependent, so that a system may have no solution.
	matrix          *Matrix
	errInconsistent error

	// This is set only if the columns are dependent. Both errors are made once, so
	// that a decoder which meets one in every solve does not allocate.
	errSingular error
}

// Factor prepares for solving many systems with m, which may have any shape and
// rank. It takes about one and a half times as long as [Matrix.Inverse]. Later
// changes to m do not affect the result.
func (m *Matrix) Factor() *Factors {
	w := getWorkspace()
	defer w.release()
	basis := matrixIn(&w.operand, m.windowRows(), m.cols)
	rank := w.rowBasis(&basis, m, echelon)
	f := &Factors{pivots: basis.pivotColumns(rank)}
	f.inverse = w.invertColumns(m, f.pivots)
	f.errSingular = singularError(rank, m.cols)
	if rank < m.rows {
		f.matrix = m.Clone()
		f.errInconsistent = inconsistentError(rank, rank+1)
	}
	return f
}

// invertColumns returns a matrix with the shape of aᵀ, whose rows at the given columns are a
// left inverse of those columns of a. They must be independent, and in ascending order.
func (w *workspace) invertColumns(a *Matrix, chosen []int) Matrix {
	count := len(chosen)
	inverse := *New(a.cols, a.rows)
	if count == 0 {
		return inverse
	}

	// Row operations find a right inverse, so they work on the transpose of the columns.
	w.transpose(&inverse, a)
	for i, column := range chosen {
		copy(inverse.row(i), inverse.row(column))
	}
	top := inverse.band(0, count)
	s := w.newSystem(&top, wordsFor(count))
	s.setRightToIdentity()
	w.rowBasis(&s.Matrix, &s.Matrix, reduced)
	rightInverse := matrixIn(&w.result, a.rows, count)
	clear(rightInverse.words)
	for i, pivot := range s.pivotColumns(count) {
		copy(rightInverse.row(pivot), s.right(i))
	}

	// Spread the rows out from the last, so that none is overwritten before it has moved.
	w.transpose(&top, &rightInverse)
	clear(inverse.words[len(top.words):])
	for i, column := range slices.Backward(chosen) {
		if column != i {
			copy(inverse.row(column), inverse.row(i))
			clear(inverse.row(i))
		}
	}
	return inverse
}

// Rank returns the rank of the matrix.
func (f *Factors) Rank() int { return len(f.pivots) }

// Pivots returns, in a new slice and in ascending order, each column of the matrix
// that is no sum of columns to its left. They are the pivots of its [Matrix.Echelon]
// form, and the only places where a solution from SolveVec can have a one.
func (f *Factors) Pivots() []int { return slices.Clone(f.pivots) }

// SolveVec is [Matrix.SolveVec] for the matrix, with the same results and errors.
// It takes the time of one [Matrix.MulVec], or of two if the rows are dependent.
func (f *Factors) SolveVec(dst, b []uint64) error {
	cols, rows := f.inverse.Dims()
	checkSolveVec(rows, cols, len(dst), len(b))
	if f.matrix == nil {
		f.inverse.MulVec(dst, b)
		return f.errSingular
	}

	w := getWorkspace()
	defer w.release()
	solution := w.result.take(len(dst))
	f.inverse.mulVec(solution, b)
	product := matrixIn(&w.operand, 1, rows)
	f.matrix.mulVec(product.words, solution)
	wanted := view(1, rows, b)
	if !product.Equal(&wanted) {
		return f.errInconsistent
	}
	copy(dst, solution)
	return f.errSingular
}
