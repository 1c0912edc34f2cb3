package gf2

import "github.com/coverlsh/coverlsh/internal/backend"

// maxNarrowWords returns the widest strip that is multiplied faster word by
// word than as lines that are partly empty.
func maxNarrowWords() int {
	switch {
	case backend.IsAVX512():
		return 4
	case backend.IsAVX2(), backend.IsNEON():
		return 2
	}
	return 6
}

// A block is a 64×64 matrix.
type block [panelRows]uint64

// A byteTable has, for each byte of a pick, all sums of the 8 rows of a block
// that it selects from. Entry 0 of each is never written, and stays zero.
type byteTable [8][256]uint64

// addBlockProducts adds to sum[i] the rows k of b for all set bits k of
// picks[i]. The length of sum is a positive multiple of groupRows, and at most
// bandRows. Without GFNI nothing beats scalar look-ups, for which t is scratch.
//
//go:noinline
func addBlockProducts(sum, picks []uint64, b *block, t *byteTable) {
	picks = picks[:len(sum)]
	if backend.IsAVX512() {
		addBlockProductsAVX512(&sum[0], &picks[0], b, len(sum))
		return
	}
	for k := range t {
		rows, entries := b[8*k:][:8], &t[k]
		for i, row := range rows[:4] {
			for j := range 1 << i {
				entries[1<<i+j] = entries[j] ^ row
				entries[(1<<i+j)<<4] = entries[j<<4] ^ rows[4+i]
			}
		}
		for high := 16; high < 256; high += 16 {
			d, h := (*[16]uint64)(entries[high:]), entries[high]
			for low := 0; low < 16; low += 4 {
				d[low], d[low+1], d[low+2], d[low+3] = h^entries[low], h^entries[low+1], h^entries[low+2], h^entries[low+3]
			}
		}
	}
	for i, p := range picks {
		sum[i] ^= t[0][byte(p)] ^ t[1][byte(p>>8)] ^ t[2][byte(p>>16)] ^ t[3][byte(p>>24)] ^
			t[4][byte(p>>32)] ^ t[5][byte(p>>40)] ^ t[6][byte(p>>48)] ^ t[7][p>>56]
	}
}
