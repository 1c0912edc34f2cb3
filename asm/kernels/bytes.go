package kernels

// The twin of these kernels is distancesBytesGo in kernels/bytes.go.
//
//	for each row { dst[row] = popcount(query ^ codes[row*width:][:width]) }
//
// They take the widths that are not whole words. A row is counted as if it had the
// next width up that suits the vectors. AVX-512 reads only its bytes. The others read
// that whole width and drop the bytes of other rows, so for them the query and the
// rows must have memory on both sides.

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	bytesSignature = "func(dst *uint32, query *byte, width int, codes *byte, rows int)"
	bytesDoc       = "measures at least one group of rows, and but for AVX-512 reads outside them and the query as bytesReadOutside says. Its twin is distancesBytesGo."
)

// paddedWidths are the widths in words that have a loop of their own, with the
// query in registers.
func (x x86) paddedWidths() []int {
	if x.AVX512 {
		return []int{1, 2, 4, 8}
	}
	return []int{1, 2, 4, 8, 12, 16}
}

func bytesX86(x x86) {
	x.Kernel("distancesBytes", bytesSignature, bytesDoc)
	width := x.Arg("width")
	seek := func(row, codes integer) {
		x.MOVQ(row, codes)
		x.IMULQ(width, codes)
		x.ADDQ(x.Arg("codes"), codes)
	}
	newGroup := x.paddedGroup
	if x.AVX512 {
		newGroup = x.spreadGroup
	}
	for _, words := range x.paddedWidths() {
		wider := x.NewLabel("wider")
		x.CMPQ(width, imm(8*words))
		x.JGT(wider)
		newGroup(words, width).storeCounts(seek)
		x.Place(wider)
	}
	g := group{x: x, words: anyWidth, stride: width}
	g.leaves = x.anyWidthLeaves(opXor, x.Arg("query"), width)
	g.storeCounts(seek)
}

// spreadGroup is a group on AVX-512, whose rows are shorter than so many words. A leaf
// reads as many rows as a vector has slots of that size, and moves each to its own.
func (x x86) spreadGroup(words int, width integer) group {
	g := group{x: x, words: words, stride: width}
	leafBytes := x.GP64()
	x.IMUL3Q(operand.U8(g.rowsInLeaf()), width, leafBytes)
	leafBytes3 := x.tripled(leafBytes)
	inLeaf := x.firstBytes(leafBytes)

	query := x.readBytes(gen.Mem(x.Arg("query"), 0), x.firstBytes(width))
	spread := func(rows vector) vector { return rows }
	if g.rowsInLeaf() > 1 {
		slot, placeInSlot := x.slotsOfBytes(words)
		widths := x.apply(x.VPBROADCASTB, width.As32())
		// Each product fits its byte, so two can share a multiplication.
		sources := x.apply(x.VPMULLW, slot, x.apply(x.VPBROADCASTW, width.As32()))
		x.VPADDB(placeInSlot, sources, sources)
		// The rest of a slot takes the last byte of the leaf, which the mask has cleared.
		spare := x.K()
		x.VPCMPUB(notLess, widths, placeInSlot, spare)
		x.VMOVDQU8(x.repeated("allOnes", 1<<64-1), spare, sources)
		spread = func(rows vector) vector { return x.apply(x.VPERMB, rows, sources) }
		query = x.apply(x.VPERMB, query, placeInSlot)
	}

	g.leaves = func(codes operand.Mem, first int) func(int) vector {
		start := x.GP64()
		x.LEAQ(codes, start)
		for range first / 4 {
			x.LEAQ(gen.Mem(start, 0).Idx(leafBytes, 4), start)
		}
		leaves := fourStrides(gen.Mem(start, 0), leafBytes, leafBytes3)
		return func(i int) vector {
			return x.addCounts(nil, x.bitwise(opXor, spread(x.readBytes(leaves[i], inLeaf)), query))
		}
	}
	return g
}

// slotsOfBytes cuts a vector into slots of some words, and returns the slot of each
// byte and its place there.
func (x x86) slotsOfBytes(words int) (slot, placeInSlot vector) {
	slot = x.byteTable(fmt.Sprintf("slotsOf%d", words), func(i int) int { return i / (8 * words) })
	placeInSlot = x.byteTable(fmt.Sprintf("placesIn%d", words), func(i int) int { return i % (8 * words) })
	return slot, placeInSlot
}

// paddedGroup is a group on AVX2, whose rows are read as so many words each.
func (x x86) paddedGroup(words int, width integer) group {
	g := group{x: x, words: words, stride: width, dealt: words == 1}
	table := x.nibbles()
	newLayout := x.wideLayout
	if words < x.vectorWords() {
		newLayout = x.narrowLayout
	}
	layout := newLayout(words, width)
	width3 := x.tripled(width)

	g.leaves = func(codes operand.Mem, first int) func(int) vector {
		back := x.GP64()
		x.LEAQ(codes.Idx(width, 4), back)
		rows := append(fourStrides(codes, width, width3), fourStrides(gen.Mem(back, 0), width, width3)...)
		return func(leaf int) vector {
			return table.countParts(len(layout.query), layout.lastMask, func(part int) vector {
				return x.bitwise(opXor, layout.read(rows, first+leaf, part), layout.query[part])
			})
		}
	}
	return g
}

// A paddedLayout says where the bytes of rows lie in the parts of a leaf.
type paddedLayout struct {
	query    []vector // for each part
	lastMask vector   // the nibble mask of the last part
	// read gives one part of a leaf, from the rows of the group.
	read func(rows []operand.Mem, leaf, part int) operand.Op
}

// wideLayout has one row in a leaf, from its first byte on.
func (x x86) wideLayout(words int, width integer) paddedLayout {
	lastBytes := x.copyOf(width)
	x.ANDQ(imm(x.VectorBytes()-1), lastBytes)
	return paddedLayout{
		query:    x.repeatQuery(x.Arg("query"), words),
		lastMask: x.Read(gen.Mem(x.firstBytesMask(lastBytes), 0)),
		read:     func(rows []operand.Mem, leaf, part int) operand.Op { return rows[leaf].Offset(part * x.VectorBytes()) },
	}
}

// narrowLayout gives each row a slot of one or two words. It reads two rows with
// their border in the middle, so the first ends with its slot, the second starts
// with its own, and no shuffle is needed.
func (x x86) narrowLayout(words int, width integer) paddedLayout {
	slotBytes := 8 * words
	join := func(low, high operand.Mem) vector {
		v, upper := x.Vector(), x.Vector()
		x.VMOVDQU(low, v.AsX())
		x.VBROADCASTI128(high, upper)
		x.VPBLENDD(operand.U8(0xf0), upper, v, v)
		return v
	}
	// slots fills the even slots with the bytes before end, and the odd with those from start.
	slots := func(end, start operand.Mem) vector {
		if words == 2 {
			return join(end.Offset(-slotBytes), start)
		}
		even := x.apply(x.VPBROADCASTQ, end.Offset(-slotBytes))
		return x.apply(x.VPUNPCKLQDQ, x.apply(x.VPBROADCASTQ, start), even)
	}
	query, window := x.Arg("query"), x.GP64()
	x.LEAQ(x.nibbleWindow().Offset(x.VectorBytes()), window)
	return paddedLayout{
		query:    []vector{slots(partOf(query, width), gen.Mem(query, 0))},
		lastMask: slots(partOf(window, width), gen.Mem(x.firstBytesMask(width), 0)),
		read: func(rows []operand.Mem, leaf, _ int) operand.Op {
			second := 2*leaf + 1
			if words == 2 {
				return rows[second].Offset(-slotBytes)
			}
			return join(rows[second].Offset(-slotBytes), rows[second+4].Offset(-slotBytes))
		},
	}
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
