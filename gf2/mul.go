package gf2

import (
	"fmt"
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/kernels"
)

const (
	// bandRows rows of a product are summed at a time. More would spread the
	// cost of a table further, but push their strip out of the second-level cache.
	bandRows = 2048

	// bandWords bounds the words of each row of the left factor that are held
	// as picks, and so the scratch memory, to 2 MiB.
	bandWords = 128
)

// Mul sets m to a·b. If a is r×k and b is k×c, m must be r×c.
func (m *Matrix) Mul(a, b *Matrix) {
	if a.cols != b.rows {
		panic(fmt.Sprintf("gf2: Mul of a %s by a %s matrix: the inner dimensions differ", a.shape(), b.shape()))
	}
	m.checkDestination("Mul", a.rows, b.cols)
	w := getWorkspace()
	w.mul(m, a, b)
	w.release()
}

// mul sets c to a·b by the method that suits their shapes.
func (w *workspace) mul(c, a, b *Matrix) {
	out := *c
	aliased := overlap(c.words, a.words) || overlap(c.words, b.words)
	if aliased {
		out = matrixIn(&w.result, c.rows, c.cols)
	}
	switch {
	case len(a.words) == 0 || len(b.words) == 0:
		clear(out.words)
	case a.rows < minTableRows():
		mulByRows(&out, a, b)
	case b.stride <= maxNarrowWords():
		mulNarrow(&out, a, b)
	default:
		for first := 0; first < a.rows; first += bandRows {
			outBand, aBand := out.band(first, bandRows), a.band(first, bandRows)
			w.mulBand(&outBand, &aBand, b)
		}
	}
	out.clearPadding()
	if aliased {
		copy(c.words, out.words)
	}
}

// minTableRows returns the rows that a product needs to repay its tables.
func minTableRows() int {
	if backend.IsAVX512() {
		return 3
	}
	return 8
}

// mulByRows adds up the rows of b that each row of a selects.
func mulByRows(c, a, b *Matrix) {
	clear(c.words)
	for i := range a.rows {
		sum := c.row(i)
		for j, pick := range a.row(i) {
			if j == a.stride-1 {
				pick &= lastWordMask(a.cols)
			}
			for ; pick != 0; pick &= pick - 1 {
				kernels.Xor(sum, sum, b.row(64*j+bits.TrailingZeros64(pick)))
			}
		}
	}
}

// mulBand sets c to a·b, one strip of c at a time and one panel of b at a time.
func (w *workspace) mulBand(c, a, b *Matrix) {
	sum := w.strip.take(roundUp(a.rows, groupRows))
	height := len(sum) + lineWords // keeps the columns in different cache sets
	for first := 0; first < a.stride; first += bandWords {
		depth := min(bandWords, a.stride-first)
		picks := w.picks.take(depth * height)
		a.loadColumns(picks, height, first, depth)
		for word := 0; word < c.stride; word += lineWords {
			if first == 0 {
				clear(sum)
			} else {
				c.loadStrip(sum, word)
			}
			for k := range depth {
				rows := b.band((first+k)*panelRows, panelRows)
				rows.loadStrip(w.panel[:], word)
				w.table.fill(&w.panel)
				w.table.apply(sum, picks[k*height:])
			}
			c.storeStrip(sum, word)
		}
	}
}

// loadColumns copies count columns of words, from first on, to every height
// words of dst.
func (m *Matrix) loadColumns(dst []uint64, height, first, count int) {
	j := 0
	for ; j+4 <= count; j += 4 {
		d := dst[j*height:]
		d0, d1, d2, d3 := d[:m.rows], d[height:][:m.rows], d[2*height:][:m.rows], d[3*height:][:m.rows]
		for i := range d0 {
			s := (*[4]uint64)(m.words[i*m.stride+first+j:])
			d0[i], d1[i], d2[i], d3[i] = s[0], s[1], s[2], s[3]
		}
	}
	for ; j < count; j++ {
		d := dst[j*height:][:m.rows]
		for i := range d {
			d[i] = m.words[i*m.stride+first+j]
		}
	}
}
