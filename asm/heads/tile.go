package heads

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// One stage of one block for a set of queries, whose Go twin is tileGo. It is a sift with the roles
// changed: the block stays in registers or the L1 cache, and the aims pass by.
//
//	for each bit of queries:
//	    find the total and the lanes as a sift does, and write them to the query's place
//	    keep the bit if there is any lane
const (
	tileSignature = "func(queries uint64, totals *float32, lanes *uint16, block *byte, aims *Aim) (kept uint64)"
	aimBytes      = aimOffset + 4
)

func tileX86(x *gen.X86) {
	for _, form := range stageForms("tile") {
		x.Kernel(form.name, tileSignature, form.doc)
		tileBodyX86(x, form.isFirst)
	}
}

// blockX86 is what stays in registers of a block, with a vector for each part of a line.
type blockX86 struct {
	address        reg.GPVirtual
	lines          []reg.VecVirtual // on AVX-512
	squares, rests []reg.VecVirtual
	ones           reg.VecVirtual
}

func loadBlock(x *gen.X86) blockX86 {
	b := blockX86{address: x.Arg("block"), ones: wordOnes(x)}
	for part := range perLine(x) {
		last := gen.Mem(b.address, lastLine+part*x.VectorBytes())
		b.squares = append(b.squares, readSquares(x, last))
		b.rests = append(b.rests, readRests(x, last))
	}
	if x.AVX512 {
		for offset := 0; offset < lastLine; offset += lineBytes {
			b.lines = append(b.lines, x.Read(gen.Mem(b.address, offset)))
		}
	}
	return b
}

// multiply returns the products of the block's coordinates with a head.
func (b *blockX86) multiply(x *gen.X86, head reg.GPVirtual) []reg.VecVirtual {
	sums := zeros(x, 2)
	if x.AVX512 {
		for i, line := range b.lines {
			x.VPDPBUSD_BCST(gen.Mem(head, 4*i), line, sums[i%2])
		}
		x.VPADDD(sums[1], sums[0], sums[0])
		return sums[:1]
	}
	for i := range stageAxes / 4 {
		quad := spread(x, gen.Mem(head, 4*i))
		for part, sum := range sums {
			addBytes(x, x.Read(gen.Mem(b.address, i*lineBytes+part*x.VectorBytes())), quad, sum, b.ones)
		}
	}
	return sums
}

func tileBodyX86(x *gen.X86, isFirst bool) {
	block := loadBlock(x)
	queries := x.Arg("queries")
	totals := x.Arg("totals")
	masks := x.Arg("lanes")
	aims := x.Arg("aims")
	kept := x.GP64()
	x.XORL(kept.As32(), kept.As32())

	top := x.NewLabel("query")
	x.Place(top)
	query := x.GP64()
	from := x.GP64()
	place := x.GP64()
	x.TZCNTQ(queries, query)
	x.IMUL3Q(operand.U8(aimBytes), query, from)
	x.ADDQ(aims, from)
	x.IMUL3Q(operand.U8(lineBytes), query, place)
	products := block.multiply(x, from)
	aim := loadScalars(x, from)
	var lanes reg.GPVirtual
	for part, total := range products {
		stored := gen.Indexed(totals, place, 1).Offset(part * x.VectorBytes())
		aim.weigh(x, total, block.squares[part])
		if !isFirst {
			x.VADDPS(stored, total, total)
		}
		x.Move(total, stored)
		lanes = aim.within(x, lanes, total, block.rests[part])
	}
	x.MOVW(lanes.As16(), gen.Indexed(masks, query, 2))
	bit := x.GP64()
	x.BLSIQ(queries, bit)
	x.TESTL(lanes.As32(), lanes.As32())
	x.CMOVQNE(bit, lanes)
	x.ORQ(lanes, kept)
	x.BLSRQ(queries, queries)
	x.JNZ(top)

	x.Store(kept, x.ReturnIndex(0))
	x.Return()
}

func tileNEON(n *gen.NEON) {
	for _, form := range stageForms("tile") {
		n.Kernel(form.name, tileSignature, form.doc)
		tileBodyNEON(n, form.isFirst)
	}
}

func tileBodyNEON(n *gen.NEON, isFirst bool) {
	const queries, totals, aims, kept, bit, masks = "R0", "R1", "R2", "R3", "R4", "R5"
	n.Arg("queries", queries)
	n.Arg("totals", totals)
	n.Arg("lanes", masks)
	n.Arg("aims", aims)
	n.Op("MOVD", "ZR", kept)
	startStageNEON(n, aimBytes)

	top := n.NewLabel("query")
	n.Place(top)
	takeLowest(n, queries, rNumber, bit)
	n.Op("MADD", rSize, aims, rNumber, rScalar)
	loadAimNEON(n, rScalar)
	n.Arg("block", rBlock)
	weighNEON(n)
	if !isFirst {
		n.Op("ADD", shifted(rNumber, 6), totals, rScalar)
		addTotalsNEON(n, rScalar)
	}
	n.Op("ADD", shifted(rNumber, 6), totals, rScalar)
	write(n, rScalar, vSums, 4)
	withinNEON(n)
	n.Op("MOVH", rLanes, element(masks, rNumber, 1))
	n.Op("CSEL", "NE", bit, "ZR", bit)
	n.Op("ORR", bit, kept)
	n.Op("CBNZ", queries, top)

	n.Result(0, kept)
	n.Op("RET")
}
