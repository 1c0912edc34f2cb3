package gf2

import (
	"iter"
	"math/rand/v2"
	"slices"
	"testing"
)

// A texture makes matrices whose pivots lie in a telling way.
type texture func(rng *rand.Rand, rows, cols int) grid

var textures = []texture{
	randomGrid,
	func(rng *rand.Rand, rows, cols int) grid { // low rank
		rank := min(rows, cols, 200) / 2
		return randomGrid(rng, rows, rank).mul(randomGrid(rng, rank, cols))
	},
	func(rng *rand.Rand, rows, cols int) grid { // sparse
		return newGrid(rows, cols, func(_, _ int) byte { return byte(1 - min(1, rng.IntN(max(rows, cols)/2+1))) })
	},
	func(_ *rand.Rand, rows, cols int) grid { // each pivot is in the last free row
		return newGrid(rows, cols, func(i, j int) byte { return byte(min(1, max(0, i+j+2-rows))) })
	},
	func(rng *rand.Rand, rows, cols int) grid { // repeated columns, and words and strips of zeros
		g := randomGrid(rng, rows, cols)
		return newGrid(rows, cols, func(i, j int) byte {
			if j/64%3 == 1 || j/512 == 1 {
				return 0
			}
			return g.bits[i][j-j%3]
		})
	},
}

// systems yields matrices of every texture and of shapes round each threshold.
func systems() iter.Seq[grid] {
	shapes := [][2]int{{spareRows + 11, 10}, {70, 520}}
	for _, rows := range edges() {
		for _, cols := range edges() {
			shapes = append(shapes, [2]int{rows, cols})
		}
	}
	if !testing.Short() {
		shapes = append(shapes, [][2]int{
			{511, 513}, {512, 512}, {513, 511}, {600, 1100}, {3 * spareRows, 130},
			{spareRows + 9, 10}, {spareRows + 10, 10}, {spareRows + 80, 70}, {70, 1100},
		}...)
	}
	return func(yield func(grid) bool) {
		rng := newRand()
		for _, s := range shapes {
			for _, texture := range textures {
				if !yield(texture(rng, s[0], s[1])) {
					return
				}
			}
		}
	}
}

func TestEchelonRankNullSpace(t *testing.T) {
	for g := range systems() {
		e, pivots := g.echelon()
		null := grid{cols: g.cols}
		for j := range g.cols {
			if !slices.Contains(pivots, j) {
				v := make([]byte, g.cols)
				v[j] = 1
				for i, pivot := range pivots {
					v[pivot] = e.bits[i][j]
				}
				null.bits = append(null.bits, v)
			}
		}
		a, input, wantForm, wantNull := g.matrix(), g.words(1), e.words(0), null.words(0)
		onEach(func(name string) {
			name += " " + g.String()
			m, inPlace := dirty(a.Dims()), a.Clone()
			if ranks := []int{a.Rank(), m.Echelon(a), inPlace.Echelon(inPlace)}; slices.Min(ranks) != len(pivots) || slices.Max(ranks) != len(pivots) {
				t.Fatalf("%s: got ranks %v, want %d", name, ranks, len(pivots))
			}
			expect(t, name+" form", m.words, wantForm)
			expect(t, name+" form in place", inPlace.words, wantForm)

			basis, product := a.NullSpace(), New(len(null.bits), a.rows)
			expect(t, name+" null space", basis.words, wantNull)
			a.MulVecBatch(product.words, basis.words)
			expect(t, name+" times its null space", product.words, make([]uint64, len(product.words)))
			expect(t, name+" input", a.words, input)
		})
	}
}

// TestLargeEchelon hides a known form behind row operations, at a size that is
// too slow for the reference and takes more than one call into assembly.
func TestLargeEchelon(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under emulation")
	}
	const rows, rank, cols = maxApplyRows + 100, 2200, 2500
	rng, form := newRand(), New(rows, cols)
	pivots := rng.Perm(cols)[:rank]
	slices.Sort(pivots)
	for j, above := 0, 0; j < cols; j++ {
		if above < rank && pivots[above] == j {
			form.Set(above, j, true)
			above++
			continue
		}
		for i := range above {
			form.Set(i, j, rng.IntN(2) == 1)
		}
	}
	a := form.Clone()
	for range 30 * rows {
		if dst, src := rng.IntN(rows), rng.IntN(rows); dst != src {
			for j, word := range a.Row(src) {
				a.Row(dst)[j] ^= word
			}
		}
	}
	onEach(func(name string) {
		m := dirty(rows, cols)
		if got, gotRank := m.Echelon(a), a.Rank(); got != rank || gotRank != rank {
			t.Fatalf("%s: got ranks %d and %d, want %d", name, got, gotRank, rank)
		}
		expect(t, name, m.words, form.words)
	})
}
