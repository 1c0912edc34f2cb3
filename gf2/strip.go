package gf2

// Products, transposes and elimination all work on strips. A line is 512
// columns of one row, a strip is the lines of consecutive rows, and a panel is
// a strip of 64 rows. A strip is copied out of its matrix, worked on and copied
// back. The kernels therefore see only whole, aligned, contiguous lines, whatever
// the shape, and a row length of a power of two cannot crowd a few cache sets.

const (
	lineWords = 8
	panelRows = 64
)

type (
	line  [lineWords]uint64
	panel [panelRows]line
)

// roundUp returns the first multiple of unit, a power of two, from n on.
func roundUp(n, unit int) int { return (n + unit - 1) &^ (unit - 1) }

// lineWidth returns the number of words in m's strip that starts at word.
func (m *Matrix) lineWidth(word int) int { return min(lineWords, m.stride-word) }

// loadStrip copies the strip of m that starts at word. What lies outside m
// becomes zero.
func (m *Matrix) loadStrip(strip []line, word int) {
	words, stride, width := m.words[word:], m.stride, m.lineWidth(word)
	if width < lineWords {
		clear(strip)
		for j := range width {
			for i := range strip[:m.rows] {
				strip[i][j] = words[i*stride+j]
			}
		}
		return
	}
	for i := range strip[:m.rows] {
		copyLine(&strip[i], (*line)(words[i*stride:]))
	}
	clear(strip[m.rows:])
}

// storeStrip is the inverse of loadStrip.
func (m *Matrix) storeStrip(strip []line, word int) {
	words, stride, width := m.words[word:], m.stride, m.lineWidth(word)
	if width < lineWords {
		for j := range width {
			for i := range strip[:m.rows] {
				words[i*stride+j] = strip[i][j]
			}
		}
		return
	}
	for i := range strip[:m.rows] {
		copyLine((*line)(words[i*stride:]), &strip[i])
	}
}

// copyLine copies word by word. *dst = *src would call memmove.
func copyLine(dst, src *line) {
	dst[0], dst[1], dst[2], dst[3], dst[4], dst[5], dst[6], dst[7] = src.split()
}
