package gf2

import (
	"fmt"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/internal/splitmix"
	"github.com/coverlsh/coverlsh/kernels"
)

// A Matrix is a dense matrix of bits, whose shape is fixed when it is made or
// unmarshalled. The zero value has no rows and no columns.
type Matrix struct {
	rows, cols int
	stride     int      // words a row
	words      []uint64 // the rows back to back; Row lets callers set padding
}

// wordsFor returns the length of a vector of n bits.
func wordsFor(n int) int { return int((uint(n) + 63) / 64) }

// lastWordMask returns the bits of the last word that belong to a vector of n bits.
func lastWordMask(n int) uint64 { return ^uint64(0) >> (-n & 63) }

// view returns the matrix that lies at the start of words.
func view(rows, cols int, words []uint64) Matrix {
	stride := wordsFor(cols)
	return Matrix{rows, cols, stride, words[:rows*stride]}
}

// New returns a matrix of zeros. It panics if a dimension is negative or the
// size overflows.
func New(rows, cols int) *Matrix {
	stride := wordsFor(cols)
	if rows < 0 || cols < 0 || stride > 0 && rows > math.MaxInt/8/stride {
		panic(fmt.Sprintf("gf2: cannot make a %d×%d matrix", rows, cols))
	}
	return &Matrix{rows, cols, stride, make([]uint64, rows*stride)}
}

// Identity returns the n×n matrix with ones on its diagonal.
func Identity(n int) *Matrix {
	m := New(n, n)
	for i := range n {
		m.Set(i, i, true)
	}
	return m
}

// Random returns a matrix of uniform pseudo-random bits, not fit for secrets. A
// shape and a seed give the same matrix on every platform and in every release.
func Random(rows, cols int, seed uint64) *Matrix {
	m, source := New(rows, cols), splitmix.New(seed)
	for i := range m.words {
		m.words[i] = source.Uint64()
	}
	m.clearPadding()
	return m
}

// Clone returns a copy of m that shares no memory with it.
func (m *Matrix) Clone() *Matrix {
	c := New(m.rows, m.cols)
	copy(c.words, m.words)
	c.clearPadding()
	return c
}

// Dims returns the shape of m.
func (m *Matrix) Dims() (rows, cols int) { return m.rows, m.cols }

// Row returns row i as a vector. It is a view: writing to it changes m, and it
// stays valid as m changes.
func (m *Matrix) Row(i int) []uint64 {
	if uint(i) >= uint(m.rows) {
		panic(fmt.Sprintf("gf2: row %d is outside a %s matrix", i, m.shape()))
	}
	return slices.Clip(m.row(i))
}

// At returns the bit in row i and column j.
func (m *Matrix) At(i, j int) bool {
	m.checkIndex(i, j)
	return bit(m.row(i), j) != 0
}

// Set sets the bit in row i and column j to v.
func (m *Matrix) Set(i, j int, v bool) {
	m.checkIndex(i, j)
	if v {
		m.row(i)[j/64] |= 1 << (j % 64)
	} else {
		m.row(i)[j/64] &^= 1 << (j % 64)
	}
}

// Equal reports whether m and a have the same shape and bits.
func (m *Matrix) Equal(a *Matrix) bool {
	if m.rows != a.rows || m.cols != a.cols {
		return false
	}
	if m.cols%64 == 0 {
		return slices.Equal(m.words, a.words)
	}
	last := m.stride - 1
	for i := range m.rows {
		x, y := m.row(i), a.row(i)
		if !slices.Equal(x[:last], y[:last]) || (x[last]^y[last])&lastWordMask(m.cols) != 0 {
			return false
		}
	}
	return true
}

// Add sets m to a + b, which is their XOR. All three have one shape.
func (m *Matrix) Add(a, b *Matrix) {
	if a.rows != b.rows || a.cols != b.cols {
		panic(fmt.Sprintf("gf2: Add of a %s and a %s matrix", a.shape(), b.shape()))
	}
	m.checkDestination("Add", a.rows, a.cols)
	kernels.Xor(m.words, a.words, b.words)
	m.clearPadding()
}

// String returns the rows of m as lines of 0 and 1, with column 0 on the left
// and no final newline.
func (m *Matrix) String() string { return string(m.appendRows(nil, '\n')) }

func bit(v []uint64, i int) uint64 { return v[i/64] >> (i % 64) & 1 }

func (m *Matrix) row(i int) []uint64 { return m.words[i*m.stride:][:m.stride] }

// band returns a view of count rows of m, or as many as are left after first.
func (m *Matrix) band(first, count int) Matrix {
	return view(min(count, m.rows-first), m.cols, m.words[first*m.stride:])
}

func (m *Matrix) clearPadding() {
	if m.cols%64 == 0 {
		return
	}
	mask := lastWordMask(m.cols)
	for i := m.stride - 1; i < len(m.words); i += m.stride {
		m.words[i] &= mask
	}
}

func (m *Matrix) shape() string { return fmt.Sprintf("%d×%d", m.rows, m.cols) }

func (m *Matrix) checkIndex(i, j int) {
	if uint(i) >= uint(m.rows) || uint(j) >= uint(m.cols) {
		panic(fmt.Sprintf("gf2: element (%d, %d) is outside a %s matrix", i, j, m.shape()))
	}
}

func (m *Matrix) checkDestination(op string, rows, cols int) {
	if m.rows != rows || m.cols != cols {
		panic(fmt.Sprintf("gf2: %s needs a %d×%d destination, not %s", op, rows, cols, m.shape()))
	}
}
