package heads

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The tests of boxes, with a box in each 32-bit lane:
//
//	gaps: dst[box] = Σ min(max(least, head) − min(greatest, head), 127)²
//	pick: append first + i for each i with above < gaps[i] ≤ most
const (
	gapsSignature = "func(dst []int32, boxes, head *int8)"
	gapsDoc       = "is gapsGo for one or more whole groups."
	pickSignature = "func(dst *uint32, gaps []int32, first, above, most int) int"
	pickDoc       = "is pickGo. It may write all of len(gaps) values."
)

func boxesX86(x *gen.X86) {
	gapsX86(x)
	pickX86(x)
}

func boxesNEON(n *gen.NEON) {
	gapsNEON(n)
	pickNEON(n)
}

func gapsX86(x *gen.X86) {
	x.Kernel("gaps", gapsSignature, gapsDoc)
	dst := x.Base("dst")
	boxes := x.Arg("boxes")
	head := x.Arg("head")
	quads := x.Vectors(boxAxes / 4)
	for i, quad := range quads {
		x.VPBROADCASTD(gen.Mem(head, 4*i), quad)
	}
	ones := wordOnes(x)
	x.Repeat("group", passes(x, "dst", 4), func() {
		sums := zeros(x, perLine(x))
		for i, quad := range quads {
			for part, sum := range sums {
				least := gen.Mem(boxes, 2*i*lineBytes+part*x.VectorBytes())
				above := x.Vector()
				below := x.Vector()
				x.VPMAXSB(least, quad, above)
				x.VPMINSB(least.Offset(lineBytes), quad, below)
				x.VPSUBSB(below, above, above)
				addBytes(x, above, above, sum, ones)
			}
		}
		storeAll(x, sums, dst)
		advance(x, dst, lineBytes)
		advance(x, boxes, 2*len(quads)*lineBytes)
	})
	x.Return()
}

func gapsNEON(n *gen.NEON) {
	const (
		dst, boxes, head, count = "R0", "R1", "R2", "R3"
		sums, quads, spare      = 0, 8, 12
		corners                 = 16 // the least and the greatest of two quads
	)
	n.Kernel("gaps", gapsSignature, gapsDoc)
	n.Base("dst", dst)
	n.Arg("boxes", boxes)
	n.Arg("head", head)
	n.Len("dst", count)
	n.Op("LSR", "$4", count)
	readSpread(n, head, quads, boxAxes/4)
	n.Repeat("group", count, func() {
		clearVectors(n, 8)
		for quad := range boxAxes / 4 {
			least := corners + 8*(quad%2)
			greatest := least + 4
			read(n, boxes, least, 4)
			read(n, boxes, greatest, 4)
			for part := range 4 {
				smaxB.emit(n, least+part, least+part, quads+quad)
				sminB.emit(n, greatest+part, greatest+part, quads+quad)
				sqsubB.emit(n, least+part, least+part, greatest+part)
				if quad%2 == 1 {
					addSquares(n, sums+2*part, corners+part, least+part, spare)
				}
			}
		}
		joinPairs(n, 4)
		write(n, dst, sums, 4)
	})
	n.Op("RET")
}

// setLanes returns, for each mask of eight lanes, the numbers of those that are set, a byte each.
func setLanes() []uint64 {
	table := make([]uint64, 256)
	for mask := range table {
		for lane := 7; lane >= 0; lane-- {
			if mask>>lane&1 == 1 {
				table[mask] = table[mask]<<8 | uint64(lane)
			}
		}
	}
	return table
}

func pickX86(x *gen.X86) {
	x.Kernel("pick", pickSignature, pickDoc)
	dst := x.Arg("dst")
	gaps := x.Base("gaps")
	count := x.Len("gaps")
	numbers := spreadRegister(x, x.Arg("first"))
	above := spreadRegister(x, x.Arg("above"))
	most := spreadRegister(x, x.Arg("most"))
	stride := spreadConstant(x, uint32(x.VectorBytes()/4))
	picked := x.GP64()
	mask := x.GP64()
	table := x.GP64()
	chosen := x.Vector()
	x.XORL(picked.As32(), picked.As32())
	if x.AVX512 {
		x.SHRQ(operand.U8(4), count)
		x.VPMOVZXBD(x.Constant("laneNumbers", 0x0706050403020100, 0x0f0e0d0c0b0a0908), chosen)
		x.VPADDD(chosen, numbers, numbers)
	} else {
		x.SHRQ(operand.U8(3), count)
		x.LEAQ(x.Constant("setLanes", setLanes()...), table)
	}
	x.Repeat("again", count, func() {
		values := x.Read(gen.Mem(gaps, 0))
		if x.AVX512 {
			const lessOrEqual = 2
			k := x.K()
			x.VPCMPGTD(above, values, k)
			x.VPCMPD(operand.U8(lessOrEqual), most, values, k, k)
			x.VPCOMPRESSD_Z(numbers, k, chosen)
			x.KMOVW(k, mask.As32())
		} else {
			x.VPCMPGTD(above, values, chosen)
			x.VPCMPGTD(most, values, values)
			x.VPANDN(chosen, values, chosen)
			x.VMOVMSKPS(chosen, mask.As32())
			x.VPMOVZXBD(gen.Indexed(table, mask, 8), chosen)
			x.VPADDD(numbers, chosen, chosen)
		}
		x.Move(chosen, gen.Indexed(dst, picked, 4))
		x.POPCNTL(mask.As32(), mask.As32())
		x.ADDQ(mask, picked)
		x.VPADDD(stride, numbers, numbers)
		advance(x, gaps, x.VectorBytes())
	})
	x.Store(picked, x.ReturnIndex(0))
	x.Return()
}

// pickNEON is scalar, as NEON cannot pack lanes, but has no branch on the data.
func pickNEON(n *gen.NEON) {
	const dst, gaps, count, number, least, span, gap, picked = "R0", "R1", "R2", "R3", "R4", "R5", "R6", "R7"
	n.Kernel("pick", pickSignature, pickDoc)
	n.Arg("dst", dst)
	n.Base("gaps", gaps)
	n.Len("gaps", count)
	n.Arg("first", number)
	n.Arg("above", least)
	n.Arg("most", span)
	n.Op("SUBS", least, span)
	n.Op("CSEL", "GT", span, "ZR", span)
	n.Op("ADD", "$1", least)
	n.Op("MOVD", "ZR", picked)
	n.Repeat("again", count, func() {
		n.Op("MOVW.P", gen.At(4, gaps), gap)
		n.Op("MOVW", number, element(dst, picked, 2))
		n.Op("ADD", "$1", number)
		n.Op("SUB", least, gap)
		n.Op("CMP", span, gap)
		n.Op("CINC", "LO", picked, picked)
	})
	n.Result(0, picked)
	n.Op("RET")
}
