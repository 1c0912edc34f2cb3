package gf2

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestRandomGolden(t *testing.T) {
	m := Random(2, 70, 7)
	expect(t, "Random", slices.Concat(m.Row(0), m.Row(1)), []uint64{0x63cbe1e459320dd7, 0x1c, 0xe6984080bab12a02, 0xb})
}

func TestElements(t *testing.T) {
	g, m := randomGrid(newRand(), 5, 130), Random(5, 130, 1)
	for i, row := range g.bits {
		for j, b := range row {
			if m.Set(i, j, b == 1); m.At(i, j) != (b == 1) {
				t.Fatalf("At(%d, %d) is not what was set", i, j)
			}
		}
	}
	expect(t, "Set", m.words, g.words(0))

	_ = append(m.Row(0), 0)
	expect(t, "appending to a row", m.words, g.words(0))
	if m.Row(4)[2] ^= 2; m.At(4, 129) == (g.bits[4][129] == 1) {
		t.Error("a write to Row did not reach the matrix")
	}
}

func TestCloneEqualAdd(t *testing.T) {
	rng := newRand()
	for _, cols := range edges() {
		g, h := randomGrid(rng, 3, cols), randomGrid(rng, 3, cols)
		a := g.matrix()
		c := a.Clone()
		expect(t, "Clone", c.words, g.words(0))
		if !c.Equal(a) || c.Equal(New(3, cols+1)) || c.Equal(New(2, cols)) {
			t.Errorf("%v: Equal heeds padding or ignores the shape", g)
		}
		for j := range cols {
			c.Set(2, j, !a.At(2, j))
			if c.Equal(a) {
				t.Fatalf("%v: Equal missed column %d", g, j)
			}
			c.Set(2, j, a.At(2, j))
		}
		c.Add(c, h.matrix())
		expect(t, "Add", c.words, newGrid(3, cols, func(i, j int) byte { return g.bits[i][j] ^ h.bits[i][j] }).words(0))
	}
}

func TestZeroValue(t *testing.T) {
	var m Matrix
	m.Mul(&m, &m)
	m.Transpose(&m)
	m.MulVec(nil, nil)
	m.MulVecBatch(nil, nil)
	if m.Rank() != 0 || m.Inverse(&m) != nil || !m.NullSpace().Equal(New(0, 0)) || m.String() != "" {
		t.Error("the zero value is not the 0×0 matrix")
	}
}

func TestMisusePanics(t *testing.T) {
	m, words := Random(3, 70, 1), func(n int) []uint64 { return make([]uint64, n) }
	for want, call := range map[string]func(){
		"make a -1×2":                            func() { New(-1, 2) },
		"make a 2×-1":                            func() { Random(2, -1, 0) },
		fmt.Sprint("make a ", math.MaxInt):       func() { Identity(math.MaxInt) },
		"(0, 70) is outside a 3×70":              func() { m.Set(0, 70, true) },
		"(3, 0) is outside":                      func() { m.At(3, 0) },
		"(0, -1) is outside":                     func() { m.At(0, -1) },
		"row 3 is outside":                       func() { m.Row(3) },
		"Add of a 3×70 and a 3×71":               func() { m.Add(m, New(3, 71)) },
		"Add needs a 3×71":                       func() { m.Add(New(3, 71), New(3, 71)) },
		"1 words in dst and 2 in v, not 1 and":   func() { m.MulVec(words(1), words(1)) },
		"not 2 and 2":                            func() { m.MulVec(words(2), words(2)) },
		"not 1 for 3":                            func() { m.MulVecBatch(words(1), words(3)) },
		"not 3 for 4":                            func() { m.MulVecBatch(words(3), words(4)) },
		"Mul of a 3×70 by a 3×70":                func() { m.Mul(m, m) },
		"Mul needs a 3×5 destination, not 3×70":  func() { m.Mul(m, New(70, 5)) },
		"Transpose needs a 70×3":                 func() { m.Transpose(m) },
		"Echelon needs a 4×70":                   func() { m.Echelon(New(4, 70)) },
		"not square":                             func() { _ = m.Inverse(m) },
		"Inverse needs a 3×3":                    func() { _ = m.Inverse(Identity(3)) },
		"the rows differ":                        func() { _ = m.Solve(Identity(3), New(4, 70)) },
		"Solve needs a 3×2":                      func() { _ = m.Solve(Identity(3), New(3, 2)) },
		"2 words in dst and 1 in b, not 2 and 2": func() { _ = m.Factor().SolveVec(words(2), words(2)) },
		"Columns needs a 3×1":                    func() { m.Columns(m, []int{0}) },
		"column 2 is outside a 3×2":              func() { m.Columns(New(3, 2), append(make([]int, 69), 2)) },
		"column -1 is outside":                   func() { m.Columns(m, append(make([]int, 69), -1)) },
		"SolveVec of a 3×70":                     func() { _ = m.SolveVec(words(1), words(2)) },
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("panic %q lacks %q", got, want)
				}
			}()
			call()
		}()
		expect(t, want, m.words, Random(3, 70, 1).words)
	}
}
