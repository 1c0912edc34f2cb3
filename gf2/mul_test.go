package gf2

import (
	"fmt"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// productShapes returns rows, inner dimension and columns round each threshold.
func productShapes() (shapes [][3]int) {
	for _, rows := range edges() {
		for _, inner := range edges() {
			for _, cols := range edges() {
				if rows*inner*cols < 1<<21 {
					shapes = append(shapes, [3]int{rows, inner, cols})
				}
			}
		}
	}
	for rows := range 2*groupRows + 2 {
		shapes = append(shapes, [3]int{rows, 70, 60}, [3]int{rows, 70, 520})
	}
	for words := range 2*lineWords + 2 {
		shapes = append(shapes, [3]int{9, 70, 64 * words}, [3]int{9, 64*words + 1, 9})
	}
	if testing.Short() {
		return append(shapes, [3]int{bandRows + 1, 3, 65}, [3]int{8, 64*bandWords + 1, 9})
	}
	for d := -1; d <= 1; d++ {
		shapes = append(shapes, [3]int{bandRows + d, 65, 64}, [3]int{bandRows + d, 65, 513},
			[3]int{17, 64*bandWords + d, 513}, [3]int{511 + d, 512 + d, 513 + d})
	}
	return shapes
}

func TestMul(t *testing.T) {
	type product struct {
		a, b *Matrix
		want []uint64
	}
	var products []product
	rng := newRand()
	for _, s := range productShapes() {
		g, h := randomGrid(rng, s[0], s[1]), randomGrid(rng, s[1], s[2])
		products = append(products, product{g.matrix(), h.matrix(), g.mul(h).words(0)})
	}
	backendtest.Each(t, func(t *testing.T) {
		for _, p := range products {
			m := dirty(p.a.rows, p.b.cols)
			m.Mul(p.a, p.b)
			expect(t, p.a.shape()+" by "+p.b.shape(), m.words, p.want)
		}
	})
}

func TestMulInPlace(t *testing.T) {
	rng := newRand()
	sizes := []int{2, 70}
	if !testing.Short() {
		sizes = append(sizes, 520)
	}
	for _, n := range sizes {
		g, h := randomGrid(rng, n, n), randomGrid(rng, n, n)
		product, square := g.mul(h).words(0), g.mul(g).words(0)
		backendtest.Each(t, func(t *testing.T) {
			left, right, both := g.matrix(), h.matrix(), g.matrix()
			left.Mul(left, h.matrix())
			right.Mul(g.matrix(), right)
			both.Mul(both, both)
			expect(t, fmt.Sprint("m·b at ", n), left.words, product)
			expect(t, fmt.Sprint("a·m at ", n), right.words, product)
			expect(t, fmt.Sprint("m·m at ", n), both.words, square)
		})
	}
}

func TestTranspose(t *testing.T) {
	sizes := append(edges(), tileRows+1)
	if !testing.Short() {
		sizes = append(sizes, 192, 320, 384, 448, 449, tileRows-1, tileRows, 2*tileRows+1)
	}
	var pairs [][2]*Matrix
	rng := newRand()
	for _, rows := range sizes {
		for _, cols := range sizes {
			g := randomGrid(rng, rows, cols)
			pairs = append(pairs, [2]*Matrix{g.matrix(), g.transpose().matrix().Clone()})
		}
	}
	backendtest.Each(t, func(t *testing.T) {
		for _, p := range pairs {
			a, want := p[0], p[1]
			m := dirty(a.cols, a.rows)
			m.Transpose(a)
			expect(t, a.shape(), m.words, want.words)
			if a.rows == a.cols {
				m.Transpose(m)
				expect(t, a.shape()+" in place", m.words, a.Clone().words)
			}
		}
	})
}
