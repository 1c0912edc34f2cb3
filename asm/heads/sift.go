package heads

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// One stage of a list of blocks for one query, whose Go twin is siftGo:
//
//	for each block of the list:
//	    find its total and its lanes, and write them and the block to the front of the list
//	    keep them there if there is any lane
const (
	siftSignature = "func(blocks []uint32, totals *float32, lanes *uint16, heads *byte, aim *Aim) (kept int)"

	// blocksAhead is how far ahead in the list a block is prefetched.
	blocksAhead = 6
)

func siftX86(x *gen.X86) {
	for _, form := range stageForms("sift") {
		x.Kernel(form.name, siftSignature, form.doc)
		siftBodyX86(x, form.isFirst)
	}
}

// multiplyRows returns the products of a head with as many rows as a vector has lanes.
func multiplyRows(x *gen.X86, rows operand.Mem, quads []reg.VecVirtual, ones reg.VecVirtual) reg.VecVirtual {
	// AVX2 has no register to spare for a second sum, and no need of one.
	sums := zeros(x, 2/perLine(x))
	for i, quad := range quads {
		addBytes(x, x.Read(rows.Offset(i*lineBytes)), quad, sums[i%len(sums)], ones)
	}
	if x.AVX512 {
		x.VPADDD(sums[1], sums[0], sums[0])
	}
	return sums[0]
}

func siftBodyX86(x *gen.X86, isFirst bool) {
	from := x.Arg("aim")
	aim := loadScalars(x, from)
	ones := wordOnes(x)
	var quads []reg.VecVirtual
	for i := range stageAxes / 4 {
		quads = append(quads, spread(x, gen.Mem(from, 4*i)))
	}
	next := x.Base("blocks")
	blocks := x.Base("blocks")
	totals := x.Arg("totals")
	masks := x.Arg("lanes")
	heads := x.Arg("heads")
	kept := x.GP64()
	x.XORL(kept.As32(), kept.As32())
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
		place := x.GP64()
		x.IMUL3Q(operand.U8(lineBytes), kept, place)
		var lanes reg.GPVirtual
		for offset := 0; offset < lineBytes; offset += x.VectorBytes() {
			last := gen.Mem(block, lastLine+offset)
			total := multiplyRows(x, gen.Mem(block, offset), quads, ones)
			aim.weigh(x, total, readSquares(x, last))
			if !isFirst {
				x.VADDPS(gen.Mem(oldTotals, offset), total, total)
			}
			x.Move(total, gen.Indexed(totals, place, 1).Offset(offset))
			lanes = aim.within(x, lanes, total, readRests(x, last))
		}
		number := x.GP64()
		x.MOVL(gen.Mem(next, 0), number.As32())
		x.MOVL(number.As32(), gen.Indexed(blocks, kept, 4))
		x.MOVW(lanes.As16(), gen.Indexed(masks, kept, 2))
		x.NEGL(lanes.As32()) // carries unless there is none
		x.ADCQ(operand.U8(0), kept)

		advance(x, next, 4)
		if !isFirst {
			advance(x, oldTotals, lineBytes)
		}
	})
	x.Store(kept, x.ReturnIndex(0))
	x.Return()
}

func siftNEON(n *gen.NEON) {
	for _, form := range stageForms("sift") {
		n.Kernel(form.name, siftSignature, form.doc)
		siftBodyNEON(n, form.isFirst)
	}
}

func siftBodyNEON(n *gen.NEON, isFirst bool) {
	const blocks, next, count, totals, oldTotals, heads, kept, masks = "R0", "R1", "R2", "R3", "R4", "R5", "R6", "R7"
	startStageNEON(n, blockBytes)
	n.Arg("aim", rScalar)
	loadAimNEON(n, rScalar)
	n.Base("blocks", blocks)
	n.Base("blocks", next)
	n.Len("blocks", count)
	n.Arg("totals", totals)
	n.Arg("totals", oldTotals)
	n.Arg("lanes", masks)
	n.Arg("heads", heads)
	n.Op("MOVD", "ZR", kept)
	n.Repeat("block", count, func() {
		n.Op("MOVWU", gen.At(4*blocksAhead, next), rNumber)
		n.Op("MADD", rSize, heads, rNumber, rBlock)
		for offset := 0; offset < blockBytes; offset += lineBytes {
			n.Op("PRFM", gen.At(offset, rBlock), "PLDL1KEEP")
		}
		n.Op("MOVWU.P", gen.At(4, next), rNumber)
		n.Op("MADD", rSize, heads, rNumber, rBlock)
		weighNEON(n)
		if !isFirst {
			addTotalsNEON(n, oldTotals)
		}
		n.Op("ADD", shifted(kept, 6), totals, rScalar)
		write(n, rScalar, vSums, 4)
		n.Op("MOVW", rNumber, element(blocks, kept, 2))
		withinNEON(n)
		n.Op("MOVH", rLanes, element(masks, kept, 1))
		n.Op("CINC", "NE", kept, kept)
	})
	n.Result(0, kept)
	n.Op("RET")
}
