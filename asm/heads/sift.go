package heads

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// One stage of a list of blocks, whose Go twin is siftGo. A 32-bit lane is a row.
//
//	for each block of the list:
//	    total = weight · |coordinates − head|², plus the block's total so far unless the stage is the first
//	    lanes = those where total + (rest − the aim's rest)² ≤ limit
//	    write the block and its total to the list, and the block and its lanes to the exits
//	    advance the list if there are more than few lanes, and otherwise the exits if there is any
//
// Nothing branches on the data. The distance comes from a product on x86, and from differences on NEON.
const (
	siftSignature = "func(blocks []uint32, totals *float32, exits *Exit, heads *byte, aim *Aim, few int) (kept, left int)"

	// These are the offsets of an Aim's fields after its head.
	aimRest, aimWeight, aimLimit, aimOffset = stageAxes, stageAxes + 4, stageAxes + 8, stageAxes + 12

	// blocksAhead is how far ahead in the list a block is prefetched.
	blocksAhead = 6
)

var siftForms = []struct {
	name, doc string
	isFirst   bool
}{
	{"siftFirst", "is siftGo for totals of zero, which it does not read.", true},
	{"siftNext", "is siftGo.", false},
}

func siftX86(x *gen.X86) {
	for _, form := range siftForms {
		x.Kernel(form.name, siftSignature, form.doc)
		siftBodyX86(x, form.isFirst)
	}
}

// aimX86 is an Aim in registers.
type aimX86 struct {
	quads                       []reg.VecVirtual
	rest, weight, limit, offset reg.VecVirtual
	ones                        reg.VecVirtual
}

func loadAim(x *gen.X86) aimX86 {
	from := x.Arg("aim")
	a := aimX86{
		rest:   spread(x, gen.Mem(from, aimRest)),
		weight: spread(x, gen.Mem(from, aimWeight)),
		limit:  spread(x, gen.Mem(from, aimLimit)),
		offset: spread(x, gen.Mem(from, aimOffset)),
		ones:   wordOnes(x),
	}
	for i := range stageAxes / 4 {
		a.quads = append(a.quads, spread(x, gen.Mem(from, 4*i)))
	}
	return a
}

// weigh returns the weighted squared distances of as many rows as a vector has lanes.
func (a *aimX86) weigh(x *gen.X86, rows operand.Mem) reg.VecVirtual {
	// AVX2 has no register to spare for a second sum, and no need of one.
	sums := zeros(x, 2/perLine(x))
	for i, quad := range a.quads {
		coordinates := x.Read(rows.Offset(i * lineBytes))
		if x.AVX512 {
			x.VPDPBUSD(quad, coordinates, sums[i%2])
		} else {
			x.VPMADDUBSW(quad, coordinates, coordinates)
			x.VPMADDWD(a.ones, coordinates, coordinates)
			x.VPADDD(coordinates, sums[0], sums[0])
		}
	}
	sum := sums[0]
	if x.AVX512 {
		x.VPADDD(sums[1], sum, sum)
	}
	x.VPADDD(sum, sum, sum)
	squares := x.Read(rows.Offset(len(a.quads) * lineBytes))
	x.VPSLLD(operand.U8(32-squaresBits), squares, squares)
	x.VPSRLD(operand.U8(32-squaresBits), squares, squares)
	x.VPADDD(a.offset, squares, squares)
	x.VPSUBD(sum, squares, sum)
	x.VCVTDQ2PS(sum, sum)
	x.VMULPS(a.weight, sum, sum)
	return sum
}

// within returns a bit for each of those rows that is within the limit.
func (a *aimX86) within(x *gen.X86, rows operand.Mem, total reg.VecVirtual) reg.GPVirtual {
	const lessOrEqual = 2
	bound := x.Read(rows.Offset(len(a.quads) * lineBytes))
	x.VPSRLD(operand.U8(squaresBits), bound, bound)
	x.VPSUBW(a.rest, bound, bound)
	x.VPMADDWD(bound, bound, bound)
	x.VCVTDQ2PS(bound, bound)
	x.VADDPS(total, bound, bound)
	lanes := x.GP64()
	if x.AVX512 {
		k := x.K()
		x.VCMPPS(operand.U8(lessOrEqual), a.limit, bound, k)
		x.KMOVW(k, lanes.As32())
	} else {
		x.VCMPPS(operand.U8(lessOrEqual), a.limit, bound, bound)
		x.VMOVMSKPS(bound, lanes.As32())
	}
	return lanes
}

func siftBodyX86(x *gen.X86, isFirst bool) {
	aim := loadAim(x)
	next, kept, totals := x.Base("blocks"), x.Base("blocks"), x.Arg("totals")
	exit, heads, few := x.Arg("exits"), x.Arg("heads"), x.Arg("few")
	var oldTotals reg.GPVirtual
	if !isFirst {
		oldTotals = x.Arg("totals")
	}
	locate := func(entry int) reg.GPVirtual {
		block := x.GP64()
		x.MOVL(gen.Mem(next, 4*entry), block.As32())
		x.IMUL3Q(operand.U32(blockBytes), block, block)
		x.ADDQ(heads, block)
		return block
	}
	x.Repeat("block", x.Len("blocks"), func() {
		later := locate(blocksAhead)
		for offset := 0; offset < blockBytes; offset += lineBytes {
			x.PREFETCHT0(gen.Mem(later, offset))
		}
		block := locate(0)
		var lanes reg.GPVirtual
		for offset := 0; offset < lineBytes; offset += x.VectorBytes() {
			total := aim.weigh(x, gen.Mem(block, offset))
			if !isFirst {
				x.VADDPS(gen.Mem(oldTotals, offset), total, total)
			}
			x.Move(total, gen.Mem(totals, offset))
			some := aim.within(x, gen.Mem(block, offset), total)
			if offset > 0 {
				x.SHLL(operand.U8(offset/4), some.As32())
				x.ORL(lanes.As32(), some.As32())
			}
			lanes = some
		}
		x.MOVL(gen.Mem(next, 0), block.As32())
		x.MOVL(block.As32(), gen.Mem(kept, 0))
		x.MOVL(block.As32(), gen.Mem(exit, 0))
		x.MOVL(lanes.As32(), gen.Mem(exit, 4))
		x.POPCNTL(lanes.As32(), lanes.As32())

		stays := isBelow(x, few, lanes)
		x.LEAQ(indexed(kept, stays, 4), kept)
		x.SHLL(operand.U8(6), stays.As32())
		x.ADDQ(stays, totals)
		x.DECQ(lanes) // none becomes the largest number
		x.LEAQ(indexed(exit, isBelow(x, lanes, few), 8), exit)

		advance(x, next, 4)
		if !isFirst {
			advance(x, oldTotals, lineBytes)
		}
	})
	x.SUBQ(x.Base("blocks"), kept)
	x.SHRQ(operand.U8(2), kept)
	x.Store(kept, x.ReturnIndex(0))
	x.SUBQ(x.Arg("exits"), exit)
	x.SHRQ(operand.U8(3), exit)
	x.Store(exit, x.ReturnIndex(1))
	x.Return()
}

// isBelow returns 1 if a < b as unsigned numbers, and otherwise 0.
func isBelow(x *gen.X86, a, b reg.GPVirtual) reg.GPVirtual {
	result := x.GP64()
	x.XORL(result.As32(), result.As32())
	x.CMPQ(a, b)
	x.ADCL(operand.U8(0), result.As32())
	return result
}

func siftNEON(n *gen.NEON) {
	for _, form := range siftForms {
		n.Kernel(form.name, siftSignature, form.doc)
		siftBodyNEON(n, form.isFirst)
	}
}

// These are the vector registers of a sift on NEON.
const (
	vSums, vLines, vSpare            = 0, 8, 16
	vQuads                           = 18
	vRest, vWeight, vLimit, vLaneBit = 26, 27, 28, 29
)

func siftBodyNEON(n *gen.NEON, isFirst bool) {
	const (
		blocks, next, count, totals, oldTotals, exits = "R0", "R1", "R2", "R3", "R4", "R5"
		heads, few, kept, left, size                  = "R6", "R7", "R8", "R9", "R10"
		number, block, lanes, scalar                  = "R11", "R12", "R13", "R14"
	)
	loadAimNEON(n, scalar)
	n.Base("blocks", blocks)
	n.Base("blocks", next)
	n.Len("blocks", count)
	n.Arg("totals", totals)
	n.Arg("totals", oldTotals)
	n.Arg("exits", exits)
	n.Arg("heads", heads)
	n.Arg("few", few)
	n.Op("MOVD", "ZR", kept)
	n.Op("MOVD", "ZR", left)
	n.Op("MOVD", gen.Imm(blockBytes), size)
	n.Repeat("block", count, func() {
		n.Op("MOVWU", gen.At(4*blocksAhead, next), number)
		n.Op("MADD", size, heads, number, block)
		for offset := 0; offset < blockBytes; offset += lineBytes {
			n.Op("PRFM", gen.At(offset, block), "PLDL1KEEP")
		}
		n.Op("MOVWU.P", gen.At(4, next), number)
		n.Op("MADD", size, heads, number, block)
		weighNEON(n, block)
		if !isFirst {
			read(n, oldTotals, vLines, 4)
			for part := range 4 {
				faddS.emit(n, vSums+part, vSums+part, vLines+part)
			}
		}
		n.Op("ADD", kept+"<<6", totals, scalar)
		write(n, scalar, vSums, 4)
		withinNEON(n, block, lanes, scalar)

		n.Op("MOVW", number, "("+blocks+")("+kept+"<<2)")
		n.Op("ORR", lanes+"<<32", number)
		n.Op("MOVD", number, "("+exits+")("+left+"<<3)")
		n.Op("CMP", few, scalar)
		n.Op("CINC", "HI", kept, kept)
		n.Op("SUB", "$1", scalar) // none becomes the largest number
		n.Op("CMP", few, scalar)
		n.Op("CINC", "LO", left, left)
	})
	n.Result(0, kept)
	n.Result(1, left)
	n.Op("RET")
}

// loadAimNEON biases the head as a block's coordinates are.
func loadAimNEON(n *gen.NEON, scalar string) {
	n.Arg("aim", scalar)
	readSpread(n, scalar, vQuads, stageAxes/4+3)
	n.Op("VMOVI", gen.Imm(maxCoordinate), gen.V(vSpare, "B16"))
	for quad := vQuads; quad < vRest; quad++ {
		lanewise(n, "VADD", "B16", quad, quad, vSpare)
	}
	n.Op("MOVD", "$0x8040201008040201", scalar)
	n.Op("VDUP", scalar, gen.V(vLaneBit, "D2"))
}

// weighNEON leaves a block's weighted squared distances in four sums, and the pointer at its last line.
func weighNEON(n *gen.NEON, block string) {
	clearVectors(n, vSums, 8)
	for quad := vQuads; quad < vRest; quad += 2 {
		read(n, block, vLines, 4)
		read(n, block, vLines+4, 4)
		for part := range 4 {
			a, b := vLines+part, vLines+4+part
			uabdB.emit(n, a, a, quad)
			uabdB.emit(n, b, b, quad+1)
			addSquares(n, vSums+2*part, a, b, vSpare)
		}
	}
	joinPairs(n, vSums, 4)
	for sum := vSums; sum < vSums+4; sum++ {
		scvtfS.emit(n, sum, sum)
		fmulS.emit(n, sum, sum, vWeight)
	}
}

// withinNEON gives a bit for each row that is within the limit, and their number.
func withinNEON(n *gen.NEON, lastLine, lanes, count string) {
	read(n, lastLine, vLines, 4)
	for part := range 4 {
		bound := vLines + part
		n.Op("VUSHR", gen.Imm(squaresBits), gen.V(bound, "S4"), gen.V(bound, "S4"))
		lanewise(n, "VSUB", "S4", bound, bound, vRest)
		mulS.emit(n, bound, bound, bound)
		scvtfS.emit(n, bound, bound)
		faddS.emit(n, bound, bound, vSums+part)
		fcmgeS.emit(n, bound, vLimit, bound)
	}
	const mask = vLines
	lanewise(n, "VUZP1", "H8", mask, mask, mask+1)
	lanewise(n, "VUZP1", "H8", mask+2, mask+2, mask+3)
	lanewise(n, "VUZP1", "B16", mask, mask, mask+2)
	lanewise(n, "VAND", "B16", mask, mask, vLaneBit)
	for range 3 {
		lanewise(n, "VADDP", "B16", mask, mask, mask)
	}
	n.Op("VMOV", gen.V(mask, "H[0]"), lanes)
	n.Op("VCNT", gen.V(mask, "B8"), gen.V(mask, "B8"))
	lanewise(n, "VADDP", "B8", mask, mask, mask)
	n.Op("VMOV", gen.V(mask, "B[0]"), count)
}
