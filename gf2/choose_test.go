package gf2

import "testing"

func TestColumns(t *testing.T) {
	rng := newRand()
	for _, rows := range append(edges(), tileRows+1, 2*tileRows+70) {
		for _, cols := range append(edges()[1:], 600) {
			g := randomGrid(rng, rows, cols)
			for _, count := range []int{0, 1, 65, 520, cols} {
				columns := make([]int, count)
				for j := range columns {
					columns[j] = rng.IntN(cols)
				}
				want := newGrid(rows, count, func(i, j int) byte { return g.bits[i][columns[j]] }).words(0)
				a := g.matrix()
				onEach(func(name string) {
					m := dirty(rows, count)
					m.Columns(a, columns)
					expect(t, name+" "+m.shape()+" of "+a.shape(), m.words, want)
					if count == cols {
						copy(m.words, a.words)
						m.Columns(m, columns)
						expect(t, name+" "+m.shape()+" in place", m.words, want)
					}
				})
			}
		}
	}
}
