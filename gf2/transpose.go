package gf2

import (
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/alias"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// A tile is tileRows rows of a strip, which transpose to whole lines.
const tileRows = panelRows * lineWords

// Transpose sets m to aᵀ. If a is r×c, m must be c×r.
func (m *Matrix) Transpose(a *Matrix) {
	m.checkDestination("Transpose", a.cols, a.rows)
	w := getWorkspace()
	source := *a
	if alias.Overlap(m.words, a.words) {
		source = matrixIn(&w.operand, a.rows, a.cols)
		copy(source.words, a.words)
	}
	w.transpose(m, &source)
	w.release()
}

// transpose sets dst, which does not overlap a, to aᵀ, one tile at a time.
func (w *workspace) transpose(dst, a *Matrix) {
	if len(a.words) == 0 {
		return
	}
	for word := 0; word < a.stride; word += lineWords {
		out := dst.band(64*word, tileRows)
		for first := 0; first < a.rows; first += tileRows {
			if rows := a.band(first, tileRows); a.lineWidth(word) == lineWords {
				w.transposeTile(&out, first/64, &rows, word)
			} else {
				w.transposeByBlocks(&out, first/64, &rows, word)
			}
		}
	}
}

// transposeTile transposes the strip of a that starts at word, eight blocks side
// by side, and stores it in dst's rows from their word number to on.
func (w *workspace) transposeTile(dst *Matrix, to int, a *Matrix, word int) {
	t, rows := (*[tileRows]line)(w.strip.take(tileRows)), roundUp(a.rows, panelRows)
	a.loadStrip(t[:rows], word)
	for i := 0; i < rows; i += panelRows {
		transposePanel((*panel)(t[i:]))
	}
	if rows < tileRows {
		for i := 0; i < rows; i += panelRows {
			dst.storePanel((*panel)(t[i:]), to+i/64)
		}
		return
	}
	for row := range uint(dst.rows) {
		d, i, q := (*line)(dst.words[int(row)*dst.stride+to:]), row%64, row/64%lineWords
		d[0], d[1], d[2], d[3] = t[i][q], t[i+64][q], t[i+128][q], t[i+192][q]
		d[4], d[5], d[6], d[7] = t[i+256][q], t[i+320][q], t[i+384][q], t[i+448][q]
	}
}

// storePanel writes block q of p to m's rows from 64q on, as their given word.
func (m *Matrix) storePanel(p *panel, word int) {
	words, stride := m.words[word:], m.stride
	for row := range uint(m.rows) {
		words[int(row)*stride] = p[row%64][row/64%lineWords]
	}
}

// transposeByBlocks is transposeTile for a strip of less than a line. It takes
// only the blocks that there are, one at a time.
func (w *workspace) transposeByBlocks(dst *Matrix, to int, a *Matrix, word int) {
	t, rows := (*[tileRows]uint64)(w.column.take(tileRows)), roundUp(a.rows, panelRows)
	for j := range a.lineWidth(word) {
		a.loadColumn(t[:], word+j)
		clear(t[a.rows:rows])
		for i := 0; i < rows; i += panelRows {
			transposeBlock((*block)(t[i:]))
		}
		out := dst.band(64*j, panelRows)
		if rows < tileRows {
			for i := 0; i < rows; i += panelRows {
				out.storeColumn(t[i:], to+i/64)
			}
			continue
		}
		// The rows of dst may lie a power of two apart, so each is visited once.
		for i := range uint(out.rows) {
			d, i := (*line)(out.words[int(i)*out.stride+to:]), i%64
			d[0], d[1], d[2], d[3] = t[i], t[i+64], t[i+128], t[i+192]
			d[4], d[5], d[6], d[7] = t[i+256], t[i+320], t[i+384], t[i+448]
		}
	}
}

// transposePanel transposes the eight blocks that lie side by side in p, each in place.
func transposePanel(p *panel) {
	switch {
	case backend.IsAVX512():
		transposePanelAVX512(p)
	case backend.IsAVX2():
		transposePanelAVX2(p)
	case backend.IsNEON():
		transposePanelNEON(p)
	default:
		transposePanelGo(p)
	}
}

func transposePanelGo(p *panel) {
	for q := range uint(lineWords) {
		transposeWords((*[panelRows]line)(p), q)
	}
}

// transposeBlock transposes b in place.
func transposeBlock(b *block) {
	switch {
	case backend.IsAVX512():
		transposeBlockAVX512(b)
	case backend.IsAVX2():
		transposeBlockAVX2(b)
	case backend.IsNEON():
		transposeBlockNEON(b)
	default:
		transposeBlockGo(b)
	}
}

func transposeBlockGo(b *block) { transposeWords((*[panelRows][1]uint64)(unsafe.Pointer(b)), 0) }

// transposeWords transposes the block that word q of each row makes.
func transposeWords[Row line | [1]uint64](p *[panelRows]Row, q uint) {
	q %= uint(len(p[0]))
	for i := range uint(16) {
		a, b, c, d := &p[4*i][q], &p[4*i+1][q], &p[4*i+2][q], &p[4*i+3][q]
		*a, *b, *c, *d = transposeRuns(*a, *b, *c, *d, 1, 0x5555555555555555, 0x3333333333333333)
	}
	for i := range uint(16) {
		i = i&12<<2 | i&3
		a, b, c, d := &p[i][q], &p[i+4][q], &p[i+8][q], &p[i+12][q]
		*a, *b, *c, *d = transposeRuns(*a, *b, *c, *d, 4, 0x0f0f0f0f0f0f0f0f, 0x00ff00ff00ff00ff)
	}
	for i := range uint(16) {
		a, b, c, d := &p[i][q], &p[i+16][q], &p[i+32][q], &p[i+48][q]
		*a, *b, *c, *d = transposeRuns(*a, *b, *c, *d, 16, 0x0000ffff0000ffff, 0x00000000ffffffff)
	}
}

// transposeRuns transposes every 4×4 block of runs of bits in four rows. The
// masks have the even runs and the even pairs of runs.
func transposeRuns(a, b, c, d uint64, run uint, even, evenPairs uint64) (_, _, _, _ uint64) {
	s, t := (a>>run^b)&even, (c>>run^d)&even
	a, b, c, d = a^s<<run, b^s, c^t<<run, d^t
	run *= 2
	s, t = (a>>run^c)&evenPairs, (b>>run^d)&evenPairs
	return a ^ s<<run, b ^ t<<run, c ^ s, d ^ t
}
