package gf2

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// A grid is the reference for a Matrix: one byte a bit, and schoolbook methods.
type grid struct {
	cols int
	bits [][]byte
}

func newGrid(rows, cols int, f func(i, j int) byte) grid {
	g := grid{cols, make([][]byte, rows)}
	for i := range g.bits {
		g.bits[i] = make([]byte, cols)
		for j := range cols {
			g.bits[i][j] = f(i, j)
		}
	}
	return g
}

func zeroGrid(rows, cols int) grid { return newGrid(rows, cols, func(_, _ int) byte { return 0 }) }

func randomGrid(rng *rand.Rand, rows, cols int) grid {
	return newGrid(rows, cols, func(_, _ int) byte { return byte(rng.Uint64() & 1) })
}

func newRand() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func (g grid) String() string { return fmt.Sprintf("%d×%d", len(g.bits), g.cols) }

// words packs the rows back to back, with every padding bit equal to padding.
func (g grid) words(padding byte) []uint64 {
	var words []uint64
	for _, row := range g.bits {
		for j := range (g.cols + 63) / 64 * 64 {
			if j%64 == 0 {
				words = append(words, 0)
			}
			b := padding
			if j < g.cols {
				b = row[j]
			}
			words[len(words)-1] |= uint64(b) << (j % 64)
		}
	}
	return words
}

// matrix returns g with all padding set, which every operation must ignore.
func (g grid) matrix() *Matrix {
	m := New(len(g.bits), g.cols)
	copy(m.words, g.words(1))
	return m
}

// dirty returns a destination in which every bit is set.
func dirty(rows, cols int) *Matrix {
	m := New(rows, cols)
	for i := range m.words {
		m.words[i] = ^uint64(0)
	}
	return m
}

func addBytes(dst, src []byte) {
	for j, b := range src {
		dst[j] ^= b
	}
}

func (g grid) mul(h grid) grid {
	product := zeroGrid(len(g.bits), h.cols)
	for i, row := range g.bits {
		for k, b := range row {
			if b == 1 {
				addBytes(product.bits[i], h.bits[k])
			}
		}
	}
	return product
}

func (g grid) transpose() grid {
	return newGrid(g.cols, len(g.bits), func(i, j int) byte { return g.bits[j][i] })
}

// echelon returns the reduced row echelon form and its pivot columns.
func (g grid) echelon() (e grid, pivots []int) {
	e = newGrid(len(g.bits), g.cols, func(i, j int) byte { return g.bits[i][j] })
	for j := range e.cols {
		free := e.bits[len(pivots):]
		i := slices.IndexFunc(free, func(row []byte) bool { return row[j] == 1 })
		if i < 0 {
			continue
		}
		free[0], free[i] = free[i], free[0]
		for k, row := range e.bits {
			if k != len(pivots) && row[j] == 1 {
				addBytes(row[j:], free[0][j:])
			}
		}
		pivots = append(pivots, j)
	}
	return e, pivots
}

// expect fails unless got is want, padding included.
func expect(t *testing.T, what string, got, want []uint64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: got %d words, want %d", what, len(got), len(want))
	}
	for i := range got {
		if got[i] != want[i] {
			t.Fatalf("%s: word %d is %#x, want %#x", what, i, got[i], want[i])
		}
	}
}

// edges returns the sizes round the boundaries of groups, words and lines.
func edges() []int {
	if testing.Short() {
		return []int{0, 1, 9, 64, 65}
	}
	return []int{0, 1, 2, 7, 8, 9, 63, 64, 65, 128, 129, 256, 257}
}

// onEach runs f on every back end. Unlike subtests, it lets thousands of cases
// each compute their reference once.
func onEach(f func(name string)) {
	kinds := backendtest.Kinds()
	defer backend.Use(backend.Current())
	for _, k := range kinds {
		backend.Use(k)
		f(k.String())
	}
}
