package gf2

import (
	"github.com/coverlsh/coverlsh/internal/alias"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// tileRows rows of a strip transpose to whole lines.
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

// transpose sets dst, which does not overlap a, to aᵀ.
func (w *workspace) transpose(dst, a *Matrix) {
	if len(a.words) == 0 {
		return
	}
	for word := 0; word < a.stride; word += lineWords {
		out := dst.band(64*word, tileRows)
		for first := 0; first < a.rows; first += tileRows {
			rows := a.band(first, tileRows)
			tile := w.strip.take(roundUp(rows.rows, panelRows))
			rows.loadStrip(tile, word)
			for i := 0; i < len(tile); i += panelRows {
				transposeBlocks((*panel)(tile[i:]), a.lineWidth(word))
			}
			out.storeBlocks(tile, first/64)
		}
	}
}

// storeBlocks writes block q of the tile's panel p to m's rows from 64q on, as
// their word number word+p.
func (m *Matrix) storeBlocks(tile []line, word int) {
	if len(tile) == tileRows {
		t := (*[tileRows]line)(tile)
		for row := range uint(m.rows) {
			d, i, q := (*line)(m.words[int(row)*m.stride+word:]), row%64, row/64%lineWords
			d[0], d[1], d[2], d[3] = t[i][q], t[i+64][q], t[i+128][q], t[i+192][q]
			d[4], d[5], d[6], d[7] = t[i+256][q], t[i+320][q], t[i+384][q], t[i+448][q]
		}
		return
	}
	for ; len(tile) > 0; tile, word = tile[panelRows:], word+1 {
		p := (*panel)(tile)
		for row := range uint(m.rows) {
			m.words[int(row)*m.stride+word] = p[row%64][row/64%lineWords]
		}
	}
}

// transposeBlocks transposes the 64×64 blocks in at least the first words
// words of p's lines, each in place.
func transposeBlocks(p *panel, words int) {
	switch {
	case backend.IsAVX512():
		transposeBlocksAVX512(p, words)
	case backend.IsAVX2():
		transposeBlocksAVX2(p, words)
	case backend.IsNEON():
		transposeBlocksNEON(p, words)
	default:
		transposeBlocksGo(p, words)
	}
}

func transposeBlocksGo(p *panel, words int) {
	for q := range uint(words) {
		q %= lineWords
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
