// Package gf2 does linear algebra on dense bit matrices.
package gf2

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A Matrix is a dense matrix of bits, whose shape is fixed when it is made.
type Matrix struct {
	rows, cols int
	stride     int // words a row
	words      []uint64
}

func wordsFor(n int) int { return int((uint(n) + 63) / 64) }

// New returns a matrix of zeros.
func New(rows, cols int) *Matrix {
	stride := wordsFor(cols)
	if rows < 0 || cols < 0 || stride > 0 && rows > math.MaxInt/8/stride {
		panic(fmt.Sprintf("gf2: cannot make a %d×%d matrix", rows, cols))
	}
	return &Matrix{rows, cols, stride, make([]uint64, rows*stride)}
}

// Random returns a matrix of uniform bits, the same for a shape and seed on
// every platform and in every release.
func Random(rows, cols int, seed uint64) *Matrix {
	m, source := New(rows, cols), splitmix.New(seed)
	for i := range m.words {
		m.words[i] = source.Uint64()
		if i%m.stride == m.stride-1 {
			m.words[i] &= ^uint64(0) >> (-cols & 63)
		}
	}
	return m
}

// Dims returns the shape of m.
func (m *Matrix) Dims() (rows, cols int) { return m.rows, m.cols }

// Row returns a view of row i.
func (m *Matrix) Row(i int) []uint64 {
	return m.words[i*m.stride : (i+1)*m.stride : (i+1)*m.stride]
}

// At returns the bit in row i and column j.
func (m *Matrix) At(i, j int) bool { return m.Row(i)[j/64]>>(j%64)&1 != 0 }

// Set sets the bit in row i and column j.
func (m *Matrix) Set(i, j int, v bool) {
	if m.At(i, j) != v {
		m.Row(i)[j/64] ^= 1 << (j % 64)
	}
}

// MulVec sets dst to m·v.
func (m *Matrix) MulVec(dst, v []uint64) {
	if len(dst) != wordsFor(m.rows) || len(v) != m.stride {
		panic(fmt.Sprintf("gf2: MulVec of a %d×%d matrix got %d and %d words", m.rows, m.cols, len(dst), len(v)))
	}
	clear(dst)
	for i := range m.rows {
		var sum uint64
		for j, w := range m.Row(i) {
			sum ^= w & v[j]
		}
		dst[i/64] |= uint64(bits.OnesCount64(sum)&1) << (i % 64)
	}
}

func (m *Matrix) addRow(i int, row []uint64) {
	for j, w := range row {
		m.Row(i)[j] ^= w
	}
}

// Mul sets m to a·b.
func (m *Matrix) Mul(a, b *Matrix) {
	if a.cols != b.rows || m.rows != a.rows || m.cols != b.cols {
		panic("gf2: Mul of mismatched shapes")
	}
	product := New(m.rows, m.cols)
	for i := range a.rows {
		for k := range a.cols {
			if a.At(i, k) {
				product.addRow(i, b.Row(k))
			}
		}
	}
	copy(m.words, product.words)
}

// Transpose sets m to aᵀ.
func (m *Matrix) Transpose(a *Matrix) {
	if m.rows != a.cols || m.cols != a.rows {
		panic("gf2: Transpose of mismatched shapes")
	}
	t := New(m.rows, m.cols)
	for i := range a.rows {
		for j := range a.cols {
			t.Set(j, i, a.At(i, j))
		}
	}
	copy(m.words, t.words)
}

// Rank returns the number of linearly independent rows.
func (m *Matrix) Rank() int {
	e, rank := &Matrix{m.rows, m.cols, m.stride, slices.Clone(m.words)}, 0
	for i := range e.rows {
		for j := range e.cols {
			if !e.At(i, j) {
				continue
			}
			for k := i + 1; k < e.rows; k++ {
				if e.At(k, j) {
					e.addRow(k, e.Row(i))
				}
			}
			rank++
			break
		}
	}
	return rank
}
