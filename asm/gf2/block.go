package gf2

// The twin of these kernels is transposeBlockGo in gf2/transpose.go. A block is
// 64 consecutive words, so a vector holds several of its rows. AVX2 and NEON make
// the swaps of transpose.go:
//
//	for each 8 consecutive vectors: the three least distances between vectors
//	for the vectors that lie 8 apart: the greater distances, and then
//		for each distance within a vector: shuffle the partners apart, and swap
//
// AVX-512 transposes each 8×8 block with GFNI, and moves bytes for the rest.

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	blockSignature = "func(b *block)"
	blockDoc       = "transposes b in place."
)

func blockX86(x *gen.X86) {
	x.Kernel("transposeBlock", blockSignature, blockDoc)
	if x.AVX512 {
		blockAVX512(x)
	} else {
		blockAVX2(x)
	}
	x.Return()
}

func blockAVX512(x *gen.X86) {
	gather, swap, unit := swapReversed(x), swapBytesAndWords(x), broadcast(x, "unit", 0x8040201008040201)
	transposeBytes := byteTransposer(x)
	update(x, x.Arg("b"), 8, lineBytes, func(rows []reg.VecVirtual) {
		for _, v := range rows {
			x.VPERMB(v, gather, v)
			x.VGF2P8AFFINEQB(operand.U8(0), v, unit, v)
			x.VPERMB(v, swap, v)
		}
		transposeBytes(rows)
	})
}

func blockAVX2(x *gen.X86) {
	size, p, swapEight := x.VectorBytes(), x.Arg("b"), eightSwapper(x, 4)
	x.Repeat("half", counter(x, 2), func() {
		update(x, p, 8, size, swapEight)
		x.ADDQ(operand.U32(8*size), p)
	})
	// Each shuffle undoes itself.
	pairHalves := func(v []reg.VecVirtual) {
		low, high := x.Vector(), x.Vector()
		x.VINSERTI128(operand.U8(1), v[1].AsX(), v[0], low)
		x.VPERM2I128(operand.U8(0x31), v[1], v[0], high)
		v[0], v[1] = low, high
	}
	pairWords := func(v []reg.VecVirtual) {
		even, odd := x.Vector(), x.Vector()
		x.VPUNPCKLQDQ(v[1], v[0], even)
		x.VPUNPCKHQDQ(v[1], v[0], odd)
		v[0], v[1] = even, odd
	}
	p = x.Arg("b")
	far, two, one := loadMask(x, 32), loadMask(x, 2), loadMask(x, 1)
	x.Repeat("pair", counter(x, 8), func() {
		update(x, p, 2, 8*size, func(v []reg.VecVirtual) {
			swapRuns(x, v[0], v[1], far, 32)
			pairHalves(v)
			swapRuns(x, v[0], v[1], two, 2)
			pairWords(v)
			swapRuns(x, v[0], v[1], one, 1)
			pairWords(v)
			pairHalves(v)
		})
		x.ADDQ(operand.U8(size), p)
	})
}

func blockNEON(n *gen.NEON) {
	const p, groups, size, even, odd = "R0", "R1", 16, 4, 5
	n.Kernel("transposeBlock", blockSignature, blockDoc)
	loadMasksNEON(n, p)
	pass := func(count, apart, step int, body func()) {
		n.Arg("b", p)
		n.Op("MOVD", gen.Imm(32/count), groups)
		n.Repeat("group", groups, func() {
			updateNEON(n, p, count, apart*size, body)
			n.Op("ADD", gen.Imm(step*size), p)
		})
	}
	pairWords := func(a, b, first, second int) {
		n.Op("VZIP1", gen.V(b, "D2"), gen.V(a, "D2"), gen.V(first, "D2"))
		n.Op("VZIP2", gen.V(b, "D2"), gen.V(a, "D2"), gen.V(second, "D2"))
	}
	pass(8, 1, 8, func() { swapEightNEON(n, 2) })
	pass(4, 8, 1, func() {
		for a := range 2 {
			swapRunsNEON(n, a, a+2, 32)
		}
		for a := 0; a < 4; a += 2 {
			swapRunsNEON(n, a, a+1, 16)
			pairWords(a, a+1, even, odd)
			swapRunsNEON(n, even, odd, 1)
			pairWords(even, odd, a, a+1)
		}
	})
	n.Op("RET")
}
