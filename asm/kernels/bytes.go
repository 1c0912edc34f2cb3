package kernels

// The twin of these kernels is distancesBytesGo in kernels/bytes.go.
//
//	for each row { dst[row] = popcount(query ^ codes[row*width:][:width]) }
//
// They take the widths that are not whole words. A row is read as if it had the
// next width up that suits the vectors, and a mask drops the bytes that belong to
// the rows after it. So the query and the last row must have memory after them.

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	bytesSignature = "func(dst *uint32, query *byte, width int, codes *byte, rows int)"
	bytesDoc       = "measures at least one group of rows, and reads less than 32 bytes past them and the query. Its twin is distancesBytesGo."
)

// paddedWidths are the widths in words that have a loop of their own, with the
// query in registers.
var paddedWidths = []int{1, 2, 4, 8, 12, 16}

func bytesAVX2(x x86) {
	x.Kernel("distancesBytes", bytesSignature, bytesDoc)
	width := x.Arg("width")
	seek := func(row, codes integer) {
		x.MOVQ(row, codes)
		x.IMULQ(width, codes)
		x.ADDQ(x.Arg("codes"), codes)
	}
	for _, words := range paddedWidths {
		wider := x.NewLabel("wider")
		x.CMPQ(width, imm(8*words))
		x.JGT(wider)
		x.paddedGroup(words, width).storeCounts(seek)
		x.Place(wider)
	}
	g := group{x: x, words: anyWidth, stride: width}
	g.leaves = x.anyWidthLeaves(opXor, x.Arg("query"), width)
	g.storeCounts(seek)
}

// paddedGroup is a group of rows that are read as so many words each.
func (x x86) paddedGroup(words int, width integer) group {
	g := group{x: x, words: words, stride: width}
	table := x.nibbles()
	query := x.repeatQuery(x.Arg("query"), words)
	lastBytes := x.copyOf(width)
	x.ANDQ(imm(x.VectorBytes()-1), lastBytes)
	lastMask := x.repeatQuery(x.firstBytesMask(lastBytes), min(words, x.vectorWords()))[0]
	read := x.paddedReader(words, width)
	width3 := x.tripled(width)

	g.leaves = func(codes operand.Mem, first int) func(int) vector {
		front, back := x.GP64(), x.GP64()
		x.LEAQ(codes, front)
		x.LEAQ(codes.Idx(width, 4), back)
		rows := append(fourStrides(front, width, width3), fourStrides(back, width, width3)...)
		return func(leaf int) vector {
			leafRows := rows[(first+leaf)*g.rowsInLeaf():]
			return table.countParts(len(query), lastMask, func(part int) vector {
				return x.bitwise(opXor, read(leafRows, part), query[part])
			})
		}
	}
	return g
}

// paddedReader returns a function that gives one part of the leaf that starts with
// rows[0]. In it each row takes so many words.
func (x x86) paddedReader(words int, width integer) func(rows []operand.Mem, part int) operand.Op {
	join := func(low, high operand.Mem) vector {
		v := x.Vector()
		x.VMOVDQU(low, v.AsX())
		x.VINSERTI128(operand.U8(1), high, v, v)
		return v
	}
	switch words {
	case 1:
		// Each 128-bit lane gets two rows, and a shuffle moves the second to its word.
		places := x.GP64()
		x.LEAQ(x.Constant("bytePlaces", 0x0706050403020100, 0x0f0e0d0c0b0a0908), places)
		firstRow := x.apply(x.VPBROADCASTQ, gen.Mem(places, 0))
		secondRow := x.apply(x.VPBROADCASTQ, gen.Mem(places, 0).Idx(width, 1))
		spread := x.apply(x.VPUNPCKLQDQ, secondRow, firstRow)
		return func(rows []operand.Mem, _ int) operand.Op { return x.apply(x.VPSHUFB, spread, join(rows[0], rows[2])) }
	case 2:
		return func(rows []operand.Mem, _ int) operand.Op { return join(rows[0], rows[1]) }
	}
	return func(rows []operand.Mem, part int) operand.Op { return rows[0].Offset(part * x.VectorBytes()) }
}

func bytesNEON(n neon) {
	const ones = "R6"
	n.Kernel("distancesBytes", bytesSignature, bytesDoc)
	n.Arg("width", rStride)
	// A shift takes its count modulo 64, which leaves the bits of the last word.
	n.Op("LSL", gen.Imm(3), rStride, scratch)
	n.Op("MOVD", gen.Imm(-1), ones)
	n.Op("LSL", scratch, ones, ones)
	spare := n.take()
	n.Op("VDUP", ones, gen.V(spare, "D2"))
	n.eachBand("rows", walkSums, func() {
		rows := walkPointers()
		n.pointInOrder(rows, "codes")
		sums := n.sumDistances("DistancesBytes", rows)
		lastOfQuery := n.load(rQuery, 0, 1)
		for i, row := range rows {
			last := n.load(row, 0, 1)
			n.combineWith(opXor, last, lastOfQuery)
			n.bitwise(opAndNot, last[0], spare)
			n.widenTwiceInto(sums[i], n.sumOfCounts(last))
		}
		n.storeSums(sums, "dst")
	})
}
