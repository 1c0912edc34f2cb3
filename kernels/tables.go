package kernels

import "unsafe"

// AVX2 has no instruction that counts bits, so over many rows it looks them up.
// For each nibble of a code, a table has the distances from each of its 16 values
// to that nibble of all the team's queries, a byte each. A row then costs one
// addition for each nibble, where transposed lanes take three.
const (
	// The tables of wider codes would not fit the first-level cache.
	maxTableWords = 4
	// The tables of one word, in elements of a buffer for lanes.
	tableElements = int(16 * unsafe.Sizeof(nibbleTable{}) / 4)
)

// A nibbleTable has a vector for each value. Query 8b+j has its byte 4j+b, so that
// byte b of each 32-bit lane gives eight consecutive queries.
type nibbleTable [16][laneCount / 8]uint64

// scanTables is scanLanes by tables. Only its callers need a stack that holds them.
//
//go:noinline
func (t *team) scanTables(s *laneScan) (next int) {
	if t.words == 1 {
		return t.scanLaidOut(s, t.tabulate(new([tableElements + lineElements]uint32)[:]))
	}
	return t.scanLaidOut(s, t.tabulate(new([maxTableWords*tableElements + lineElements]uint32)[:]))
}

// tabulate makes the team's tables in a buffer, from its first cache line on.
func (t *team) tabulate(buffer []uint32) (lanes []uint32) {
	lanes = fromLine(buffer)[:t.words*tableElements]
	tables := unsafe.Slice((*nibbleTable)(unsafe.Pointer(&lanes[0])), 16*t.words)
	for word := range t.words {
		var columns [8][laneCount / 8]uint64 // each byte of the word, of all queries
		for i := range uint(len(t.lists)) {
			w, place := t.queries[int(i)*t.words+word], (i%8*4+i/8)%laneCount
			for k := range columns {
				columns[k][place/8] |= w & 0xff << (place % 8 * 8)
				w >>= 8
			}
		}
		for k := range columns {
			tables[16*word+2*k].fill(&columns[k], 0)
			tables[16*word+2*k+1].fill(&columns[k], 4)
		}
	}
	return lanes
}

// fill tabulates the nibble that starts at bit shift of each byte of column.
func (table *nibbleTable) fill(column *[laneCount / 8]uint64, shift uint) {
	const ones = 0x0101010101010101
	// pairs returns the distances from two bits of each byte to 0, 1, 2 and 3.
	pairs := func(x uint64) (_, _, _, _ uint64) {
		low, high := x&ones, x>>1&ones
		return low + high, (low ^ ones) + high, low + (high ^ ones), 2*ones - low - high
	}
	for i, x := range column {
		x >>= shift % 8
		d0, d1, d2, d3 := pairs(x)
		e0, e1, e2, e3 := pairs(x >> 2)
		for j, e := range [...]uint64{e0, e1, e2, e3} {
			table[4*j][i], table[4*j+1][i], table[4*j+2][i], table[4*j+3][i] = e+d0, e+d1, e+d2, e+d3
		}
	}
}
