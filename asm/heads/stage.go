package heads

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The test of one stage of a block against an aim, which sifts and tiles share. A 32-bit lane is a row.
//
//	total = weight · |coordinates − head|², plus the total so far unless the stage is the first
//	lanes = those where total + (rest − the aim's rest)² ≤ limit
//
// The distance comes from a product on x86, and from differences on NEON. Nothing branches on the data.
const (
	// These are the offsets of an Aim's fields after its head.
	aimRest, aimWeight, aimLimit, aimOffset = stageAxes, stageAxes + 4, stageAxes + 8, stageAxes + 12

	lastLine = blockBytes - lineBytes
)

type stageForm struct {
	name, doc string
	isFirst   bool
}

func stageForms(name string) []stageForm {
	return []stageForm{
		{name + "First", "is " + name + "Go for totals of zero, which it does not read.", true},
		{name + "Next", "is " + name + "Go.", false},
	}
}

func readSquares(x *gen.X86, from operand.Mem) reg.VecVirtual {
	v := x.Read(from)
	x.VPSLLD(operand.U8(32-squaresBits), v, v)
	x.VPSRLD(operand.U8(32-squaresBits), v, v)
	return v
}

func readRests(x *gen.X86, from operand.Mem) reg.VecVirtual {
	v := x.Read(from)
	x.VPSRLD(operand.U8(squaresBits), v, v)
	return v
}

// scalarsX86 are the fields of an Aim after its head, in every lane.
type scalarsX86 struct{ rest, weight, limit, offset reg.VecVirtual }

func loadScalars(x *gen.X86, aim reg.GPVirtual) scalarsX86 {
	return scalarsX86{
		rest:   spread(x, gen.Mem(aim, aimRest)),
		weight: spread(x, gen.Mem(aim, aimWeight)),
		limit:  spread(x, gen.Mem(aim, aimLimit)),
		offset: spread(x, gen.Mem(aim, aimOffset)),
	}
}

// weigh turns products into weighted squared distances.
func (a scalarsX86) weigh(x *gen.X86, products, squares reg.VecVirtual) {
	x.VPADDD(products, products, products)
	x.VPSUBD(products, squares, products)
	x.VPADDD(a.offset, products, products)
	x.VCVTDQ2PS(products, products)
	x.VMULPS(a.weight, products, products)
}

// within returns a bit for each row that is within the limit, above those of the lower half if that is not nil.
func (a scalarsX86) within(x *gen.X86, lower reg.GPVirtual, total, rests reg.VecVirtual) reg.GPVirtual {
	const lessOrEqual = 2
	bound := x.Vector()
	lanes := x.GP64()
	x.VPSUBW(a.rest, rests, bound)
	x.VPMADDWD(bound, bound, bound)
	x.VCVTDQ2PS(bound, bound)
	x.VADDPS(total, bound, bound)
	if x.AVX512 {
		k := x.K()
		x.VCMPPS(operand.U8(lessOrEqual), a.limit, bound, k)
		x.KMOVW(k, lanes.As32())
	} else {
		x.VCMPPS(operand.U8(lessOrEqual), a.limit, bound, bound)
		x.VMOVMSKPS(bound, lanes.As32())
	}
	if lower != nil {
		x.SHLL(operand.U8(8), lanes.As32())
		x.ORL(lower.As32(), lanes.As32())
	}
	return lanes
}

// These are the registers of a stage on NEON. R0 to R10 are the caller's.
const (
	rSize, rNumber, rBlock, rLanes, rScalar = "R11", "R12", "R13", "R14", "R15"

	vSums, vLines, vSpare, vQuads = 0, 8, 16, 18
	vRest, vWeight, vLimit        = 26, 27, 28
	vLaneBit, vBias               = 29, 30
)

func startStageNEON(n *gen.NEON, size int) {
	n.Op("MOVD", gen.Imm(size), rSize)
	n.Op("MOVD", "$0x8040201008040201", rScalar)
	n.Op("VDUP", rScalar, gen.V(vLaneBit, "D2"))
	n.Op("VMOVI", gen.Imm(maxCoordinate), gen.V(vBias, "B16"))
}

// loadAimNEON biases the head as a block's coordinates are.
func loadAimNEON(n *gen.NEON, aim string) {
	readSpread(n, aim, vQuads, stageAxes/4+3)
	for quad := vQuads; quad < vRest; quad++ {
		lanewise(n, "VADD", "B16", quad, quad, vBias)
	}
}

// weighNEON leaves a block's weighted squared distances in four sums, and its pointer at the last line.
func weighNEON(n *gen.NEON) {
	clearVectors(n, 8)
	for quad := vQuads; quad < vRest; quad += 2 {
		read(n, rBlock, vLines, 4)
		read(n, rBlock, vLines+4, 4)
		for part := range 4 {
			a := vLines + part
			b := vLines + 4 + part
			uabdB.emit(n, a, a, quad)
			uabdB.emit(n, b, b, quad+1)
			addSquares(n, vSums+2*part, a, b, vSpare)
		}
	}
	joinPairs(n, 4)
	for sum := vSums; sum < vSums+4; sum++ {
		scvtfS.emit(n, sum, sum)
		fmulS.emit(n, sum, sum, vWeight)
	}
}

// addTotalsNEON adds those of the earlier stages, and advances their pointer.
func addTotalsNEON(n *gen.NEON, totals string) {
	read(n, totals, vLines, 4)
	for part := range 4 {
		faddS.emit(n, vSums+part, vSums+part, vLines+part)
	}
}

// withinNEON finds the lanes that are within the limit, and sets the condition NE if there is any.
func withinNEON(n *gen.NEON) {
	read(n, rBlock, vLines, 4)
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
	n.Op("VMOV", gen.V(mask, "H[0]"), rLanes)
	n.Op("CMP", "$0", rLanes)
}
