package gf2

import (
	"errors"
	"slices"
	"testing"
)

// solve returns the solution of g·x = b whose free variables are zero. If there
// is none, x is nil.
func (g grid) solve(b grid) (x []uint64, err error) {
	augmented := grid{cols: g.cols + b.cols}
	for i, row := range g.bits {
		augmented.bits = append(augmented.bits, slices.Concat(row, b.bits[i]))
	}
	e, pivots := augmented.echelon()
	solution := zeroGrid(g.cols, b.cols)
	for i, pivot := range pivots {
		if pivot >= g.cols {
			return nil, ErrInconsistent
		}
		solution.bits[pivot] = e.bits[i][g.cols:]
	}
	if len(pivots) < g.cols {
		err = ErrSingular
	}
	return solution.words(0), err
}

func TestSolve(t *testing.T) {
	rng, outcomes := newRand(), map[error]int{}
	for g := range systems() {
		width := []int{0, 1, 1, 1, 64, 70}[rng.IntN(6)]
		right := g.mul(randomGrid(rng, g.cols, width))
		if len(g.bits) > 0 && width > 0 && rng.IntN(2) == 0 {
			right.bits[len(g.bits)-1][width-1] ^= 1
		}
		want, wantErr := g.solve(right)
		outcomes[wantErr]++
		a, b, column := g.matrix(), right.matrix(), right.transpose().words(1)
		onEach(func(name string) {
			name += " " + g.String()
			x, vector := dirty(g.cols, width), dirty(1, g.cols).words
			wantMatrix, wantVector := want, make([]uint64, len(vector))
			for i, word := range want {
				wantVector[i/max(1, x.stride)/64] |= word & 1 << (i % 64)
			}
			if errors.Is(wantErr, ErrInconsistent) {
				wantMatrix, wantVector = slices.Clone(x.words), slices.Clone(vector)
			}
			if err := x.Solve(a, b); !errors.Is(err, wantErr) {
				t.Fatalf("%s: Solve returned %v, want %v", name, err, wantErr)
			}
			expect(t, name+" Solve", x.words, wantMatrix)
			if width != 1 {
				return
			}
			if err := a.SolveVec(vector, column); !errors.Is(err, wantErr) {
				t.Fatalf("%s: SolveVec returned %v, want %v", name, err, wantErr)
			}
			expect(t, name+" SolveVec", vector, wantVector)
		})
	}
	if len(outcomes) != 3 {
		t.Errorf("the systems do not cover every outcome: %v", outcomes)
	}
}

// invertible returns a random matrix of full rank.
func invertible(n int) *Matrix {
	for seed := uint64(0); ; seed++ {
		if m := Random(n, n, seed); m.Rank() == n {
			return m
		}
	}
}

func TestInverse(t *testing.T) {
	onEach(func(name string) {
		for _, n := range append(edges(), 513) {
			a, inverse, product := invertible(n), dirty(n, n), New(n, n)
			name := name + " " + a.shape()
			if err := inverse.Inverse(a); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			product.Mul(a, inverse)
			expect(t, name+" times its inverse", product.words, Identity(n).words)
			if err := errors.Join(product.Solve(a, product), a.Inverse(a)); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			expect(t, name+" Solve in place", product.words, inverse.words)
			expect(t, name+" Inverse in place", a.words, inverse.words)

			if n < 2 {
				continue
			}
			copy(a.Row(0), a.Row(n-1))
			before := a.Clone()
			if err := a.Inverse(a); !errors.Is(err, ErrSingular) || errors.Is(err, ErrInconsistent) {
				t.Fatalf("%s with a repeated row: got %v", name, err)
			}
			expect(t, name+" after an error", a.words, before.words)
		}
	})
}
