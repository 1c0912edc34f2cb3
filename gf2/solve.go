package gf2

import (
	"errors"
	"fmt"
)

// The errors of linear systems. They come wrapped: test with [errors.Is].
var (
	// ErrSingular means that the columns of a matrix are linearly dependent, so
	// that it has no inverse and no solution is unique.
	ErrSingular = errors.New("gf2: singular matrix")

	// ErrInconsistent means that a system has no solution.
	ErrInconsistent = errors.New("gf2: inconsistent system")
)

// Solve sets m to the solution of a·m = b. If a is r×c and b is r×k, m must be
// c×k.
//
// If there is no solution, it returns [ErrInconsistent] and leaves m as it was.
// If a's columns are dependent, so that there are many, it returns
// [ErrSingular] and sets m to the one whose free variables are zero. The others
// differ from it by vectors of a's [Matrix.NullSpace].
func (m *Matrix) Solve(a, b *Matrix) error {
	if a.rows != b.rows {
		panic(fmt.Sprintf("gf2: Solve of a %s system with a %s right-hand side: the rows differ", a.shape(), b.shape()))
	}
	m.checkDestination("Solve", a.cols, b.cols)
	w := getWorkspace()
	defer w.release()
	s := w.newSystem(a, b.stride)
	for i := range b.rows {
		if right := s.right(i); copy(right, b.row(i)) > 0 {
			right[len(right)-1] &= lastWordMask(b.cols)
		}
	}
	if err := s.reduce(w); err != nil {
		return err
	}
	clear(m.words)
	for i, unknown := 0, 0; i < s.rank; i++ {
		unknown = nextPivot(s.row(i), unknown)
		copy(m.row(unknown), s.right(i))
	}
	return singularError(s.rank, s.unknowns)
}

// SolveVec sets dst to the solution of m·dst = b, and so undoes
// [Matrix.MulVec]. If m is r×c, b must have ceil(r/64) words and dst
// ceil(c/64). The errors, and what dst then holds, are those of [Matrix.Solve].
// For more than a few systems with one matrix, [Matrix.Factor] is much faster.
func (m *Matrix) SolveVec(dst, b []uint64) error {
	checkSolveVec(m.rows, m.cols, len(dst), len(b))
	w := getWorkspace()
	defer w.release()
	s := w.newSystem(m, 1)
	for i := range m.rows {
		s.right(i)[0] = bit(b, i)
	}
	if err := s.reduce(w); err != nil {
		return err
	}
	clear(dst)
	for i, unknown := 0, 0; i < s.rank; i++ {
		unknown = nextPivot(s.row(i), unknown)
		dst[unknown/64] |= s.right(i)[0] << (unknown % 64)
	}
	return singularError(s.rank, s.unknowns)
}

func checkSolveVec(rows, cols, dstWords, bWords int) {
	if dstWords != wordsFor(cols) || bWords != wordsFor(rows) {
		panic(fmt.Sprintf("gf2: SolveVec of a %d×%d matrix needs %d words in dst and %d in b, not %d and %d",
			rows, cols, wordsFor(cols), wordsFor(rows), dstWords, bWords))
	}
}

// Inverse sets m to the inverse of a. Both must be square and of one size. If
// there is none, it returns [ErrSingular] and leaves m as it was.
func (m *Matrix) Inverse(a *Matrix) error {
	if a.rows != a.cols {
		panic(fmt.Sprintf("gf2: Inverse of a %s matrix, which is not square", a.shape()))
	}
	m.checkDestination("Inverse", a.rows, a.cols)
	w := getWorkspace()
	defer w.release()
	s := w.newSystem(a, a.stride)
	s.setRightToIdentity()
	if s.reduce(w) != nil {
		return singularError(s.rank, s.unknowns)
	}
	for i := range m.rows {
		copy(m.row(i), s.right(i))
	}
	return nil
}

// NullSpace returns a matrix whose rows are a basis of the vectors v with
// m·v = 0. If m is r×c, it has c − m.Rank() rows and c columns. Its row i has a
// one in the i-th column that has no pivot, and zeros in the other such columns.
func (m *Matrix) NullSpace() *Matrix {
	w := getWorkspace()
	defer w.release()
	basis := matrixIn(&w.operand, m.windowRows(), m.cols)
	rank := w.rowBasis(&basis, m, reduced)

	// Move each row of the echelon form to the place of its pivot and add the
	// identity. The columns without a pivot are then the null space, so make
	// that matrix 512 columns at a time, and transpose.
	null, found := New(m.cols-rank, m.cols), 0
	pivots := basis.pivotColumns(rank)
	for first, passed := 0, 0; found < null.rows; first += tileRows {
		width := min(tileRows, m.cols-first)
		if last := passed + width - 1; last < rank && pivots[last] == first+width-1 {
			passed += width
			continue
		}
		part, columns := matrixIn(&w.picks, m.cols, width), matrixIn(&w.result, width, m.cols)
		clear(part.words)
		for i, pivot := range pivots {
			copy(part.row(pivot), basis.row(i)[first/64:])
		}
		w.transpose(&columns, &part)
		for j := range width {
			if passed < rank && pivots[passed] == first+j {
				passed++
				continue
			}
			copy(null.row(found), columns.row(j))
			null.Set(found, first+j, true)
			found++
		}
	}
	return null
}

// A system is an augmented matrix whose right-hand side starts at a whole word.
type system struct {
	Matrix
	unknowns int
	rank     int // of the left-hand side, once reduced
}

// newSystem returns a beside a right-hand side of zeros.
func (w *workspace) newSystem(a *Matrix, rightWords int) system {
	s := system{Matrix: matrixIn(&w.operand, a.rows, 64*(a.stride+rightWords)), unknowns: a.cols}
	for i := range a.rows {
		if n := copy(s.row(i), a.row(i)); n > 0 {
			s.row(i)[n-1] &= lastWordMask(a.cols)
		}
		clear(s.right(i))
	}
	return s
}

func (s *system) right(i int) []uint64 { return s.row(i)[wordsFor(s.unknowns):] }

// setRightToIdentity needs a right-hand side of zeros, with a column for each row.
func (s *system) setRightToIdentity() {
	for i := range s.rows {
		s.right(i)[i/64] = 1 << (i % 64)
	}
}

// reduce brings s to reduced echelon form. A pivot on the right says 0 = 1.
func (s *system) reduce(w *workspace) error {
	total := w.rowBasis(&s.Matrix, &s.Matrix, reduced)
	s.rank = total
	for s.rank > 0 && nextPivot(s.row(s.rank-1), 0) >= s.unknowns {
		s.rank--
	}
	if s.rank < total {
		return inconsistentError(s.rank, total)
	}
	return nil
}

func inconsistentError(rank, withRightSide int) error {
	return fmt.Errorf("%w: the right-hand side raises the rank from %d to %d", ErrInconsistent, rank, withRightSide)
}

// singularError returns nil if the columns are independent.
func singularError(rank, cols int) error {
	if rank < cols {
		return fmt.Errorf("%w: rank %d with %d columns", ErrSingular, rank, cols)
	}
	return nil
}
