package gf2

import "github.com/coverlsh/coverlsh/internal/backend"

// maxNarrowWords returns the widest product for which look-ups of single words
// beat lines that are mostly empty.
func maxNarrowWords() int {
	switch backend.Current() {
	case backend.AVX512:
		return 0
	case backend.Go:
		return 4
	}
	return 2
}

// A byteTable has, for each byte of a pick, all sums of the 8 words it selects from.
type byteTable [8][256]uint64

// mulNarrow sets c to a·b by Four Russians, one word of c's rows at a time.
func mulNarrow(c, a, b *Matrix) {
	var t byteTable
	clear(c.words)
	for first := 0; first < a.rows; first += bandRows {
		cBand, aBand := c.band(first, bandRows), a.band(first, bandRows)
		for k := range a.stride {
			rows := b.band(k*panelRows, panelRows)
			mask := lastWordMask(rows.rows)
			for word := range b.stride {
				t.fill(&rows, word)
				t.apply(cBand.words[word:], c.stride, aBand.words[k:], a.stride, mask)
			}
		}
	}
}

// fill tabulates one column of words of up to 64 rows. Entry 0 stays zero.
func (t *byteTable) fill(m *Matrix, word int) {
	for k := range m.rows {
		row, half := m.words[k*m.stride+word], 1<<(k%8)
		without, with := t[k/8][:half], t[k/8][half:][:half]
		for i, sum := range without {
			with[i] = sum ^ row
		}
	}
}

// apply adds to each word of one column what the masked word of another selects.
func (t *byteTable) apply(sums []uint64, sumStride int, picks []uint64, pickStride int, mask uint64) {
	for i, j := 0, 0; i < len(sums); i, j = i+sumStride, j+pickStride {
		p := picks[j] & mask
		sums[i] ^= t[0][byte(p)] ^ t[1][byte(p>>8)] ^ t[2][byte(p>>16)] ^ t[3][byte(p>>24)] ^
			t[4][byte(p>>32)] ^ t[5][byte(p>>40)] ^ t[6][byte(p>>48)] ^ t[7][p>>56]
	}
}
