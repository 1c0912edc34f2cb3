package gf2

import (
	"fmt"
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/alias"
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
	aliased := alias.Overlap(c.words, a.words) || alias.Overlap(c.words, b.words)
	if aliased {
		out = matrixIn(&w.result, c.rows, c.cols)
	}
	switch {
	case len(a.words) == 0 || len(b.words) == 0:
		clear(out.words)
	case a.rows < minTableRows():
		mulByRows(&out, a, b)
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

// mulBand sets c to a·b, one strip of c at a time.
func (w *workspace) mulBand(c, a, b *Matrix) {
	for first := 0; first < a.stride; first += bandWords {
		picks := columnsIn(&w.picks, a.rows, min(bandWords, a.stride-first))
		a.loadColumns(picks, first)
		factor := b.band(first*panelRows, picks.count*panelRows)
		for word := 0; word < c.stride; word += lineWords {
			if c.lineWidth(word) <= maxNarrowWords() {
				w.mulNarrowStrip(c, picks, &factor, word, first > 0)
			} else {
				w.mulStrip(c, picks, &factor, word, first > 0)
			}
		}
	}
}

// mulStrip sets the strip of c that starts at word to that of picks·b, or adds
// to it.
func (w *workspace) mulStrip(c *Matrix, picks columns, b *Matrix, word int, add bool) {
	sum := w.strip.take(picks.height)
	if add {
		c.loadStrip(sum, word)
	} else {
		clear(sum)
	}
	for k := range picks.count {
		rows := b.band(k*panelRows, panelRows)
		rows.loadStrip(w.panel[:], word)
		w.table.fill(&w.panel)
		w.table.apply(sum, picks.column(k))
	}
	c.storeStrip(sum, word)
}

// mulNarrowStrip is mulStrip one word of each row at a time.
func (w *workspace) mulNarrowStrip(c *Matrix, picks columns, b *Matrix, word int, add bool) {
	sum := w.column.take(picks.height)
	for ; word < c.stride; word++ {
		if add {
			c.loadColumn(sum, word)
		} else {
			clear(sum)
		}
		for k := range picks.count {
			var factor block
			rows := b.band(k*panelRows, panelRows)
			rows.loadColumn(factor[:], word)
			addBlockProducts(sum, picks.column(k), &factor, &w.byteTable)
		}
		c.storeColumn(sum, word)
	}
}
