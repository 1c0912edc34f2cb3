package gf2

// columns holds some words of each row of a matrix, with those of one column
// contiguous, as the kernels read their picks.
type columns struct {
	height int // a multiple of groupRows
	count  int
	words  []uint64
}

// columnsIn returns columns of arbitrary content in b. One spare line after each
// keeps them in different cache sets.
func columnsIn(b *buffer[uint64], rows, count int) columns {
	height := roundUp(rows, groupRows)
	return columns{height, count, b.take(count * (height + lineWords))}
}

func (c columns) column(j int) []uint64 { return c.words[j*(c.height+lineWords):][:c.height] }

// loadColumns fills c with the words of m's rows from first on.
func (m *Matrix) loadColumns(c columns, first int) {
	j := 0
	for ; j+4 <= c.count; j += 4 {
		d0, d1, d2, d3 := c.column(j), c.column(j+1), c.column(j+2), c.column(j+3)
		words, stride := m.words[first+j:], m.stride
		for i := range d0[:m.rows] {
			s := (*[4]uint64)(words[i*stride:])
			d0[i], d1[i], d2[i], d3[i] = s[0], s[1], s[2], s[3]
		}
	}
	for ; j < c.count; j++ {
		m.loadColumn(c.column(j), first+j)
	}
}

// loadColumn copies one word of each row to the start of dst.
func (m *Matrix) loadColumn(dst []uint64, word int) {
	words, stride := m.words[word:], m.stride
	if stride == 1 {
		copy(dst, words)
		return
	}
	for i := range dst[:m.rows] {
		dst[i] = words[i*stride]
	}
}

// storeColumn is the inverse of loadColumn.
func (m *Matrix) storeColumn(src []uint64, word int) {
	words, stride := m.words[word:], m.stride
	if stride == 1 {
		copy(words, src)
		return
	}
	for i, w := range src[:m.rows] {
		words[i*stride] = w
	}
}
