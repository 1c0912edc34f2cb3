package kernels

// The twin of distancesAt is distancesAtGo in kernels/at.go.
//
//	for i, row := range rows { dst[i] = popcount(query ^ codes[row]) }
//
// fetch changes nothing, so it needs no twin. It asks for every cache line of the
// rows, so that the waits for memory overlap.

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	atSignature = "func(dst *uint32, query *uint64, words int, codes *uint64, rows *uint32, count int)"
	atDoc       = "measures the listed rows, of at least one band. Its twin is distancesAtGo."

	fetchSignature = "func(words int, codes *uint64, rows *uint32, count int)"
	fetchDoc       = "prefetches the listed rows, of which there is at least one."
)

func atX86(x x86) {
	x.Kernel("distancesAt", atSignature, atDoc)
	w := x.newWalk()
	count := w.newQueryCounter(opXor)
	w.eachBand(walkSums, func() {
		rows := w.newPointers(walkSums)
		w.pointAsListed(rows, x.Arg("rows"))
		count(rows)
	})
	if !x.AVX512 {
		fetchAVX2(x)
	}
}

// fetchAVX2 uses no vectors, so it serves both back ends.
func fetchAVX2(x x86) {
	x.Kernel("fetch", fetchSignature, fetchDoc)
	stride, codes, list := x.Arg("words"), x.Arg("codes"), x.Arg("rows")
	x.SHLQ(operand.U8(3), stride)
	x.Repeat("row", x.Arg("count"), func() {
		line, last := x.GP64(), x.GP64()
		x.MOVL(gen.Mem(list, 0), line.As32())
		x.IMULQ(stride, line)
		x.ADDQ(codes, line)
		x.LEAQ(gen.Mem(line, -1).Idx(stride, 1), last)
		// Every row takes as many steps, however it lies across the lines, so the
		// branch is predicted.
		next := x.NewLabel("line")
		x.Place(next)
		x.PREFETCHT0(gen.Mem(line, 0))
		x.ADDQ(imm(lineBytes), line)
		x.CMPQ(line, last)
		x.JCS(next)
		x.PREFETCHT0(gen.Mem(last, 0))
		x.ADDQ(imm(4), list)
	})
	x.RET()
}

func atNEON(n neon) {
	n.Kernel("distancesAt", atSignature, atDoc)
	n.loadStride()
	n.Arg("rows", rList)
	n.eachBand("count", walkSums, func() {
		rows := walkPointers()
		n.pointAsListed(rows)
		n.storeSums(n.sumDistances("DistancesAt", rows), "dst")
	})

	const count, line, last = "R5", "R6", "R7"
	n.Kernel("fetch", fetchSignature, fetchDoc)
	n.loadStride()
	n.Arg("codes", rCodes)
	n.Arg("rows", rList)
	n.Arg("count", count)
	n.Repeat("row", count, func() {
		n.Op("MOVWU.P", gen.At(4, rList), line)
		n.Op("MADD", line, rCodes, rStride, line)
		n.Op("ADD", rStride, line, last)
		n.Op("SUB", gen.Imm(1), last)
		next := n.NewLabel("line")
		n.Place(next)
		n.Op("PRFM", "("+line+")", "PLDL1KEEP")
		n.Op("ADD", gen.Imm(lineBytes), line)
		n.Op("CMP", last, line)
		n.Op("BLO", next)
		n.Op("PRFM", "("+last+")", "PLDL1KEEP")
	})
	n.Op("RET")
}
