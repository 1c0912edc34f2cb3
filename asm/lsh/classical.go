package lsh

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// Classical MinHash, whose Go twin is lowerGo in index/minhash:
//
//	for each element, with halves low and high:
//	    for each component j: minima[j] = min(minima[j], multipliers[j]·low + high)
//
// A strip of components stays in registers while all the elements pass.
const (
	lowerSignature = "func(minima []uint32, multipliers *uint32, elements []uint64)"
	lowerDoc       = "is lowerGo for a positive multiple of 64 components and at least one element."
)

func classicalX86(x *gen.X86) {
	x.Kernel("lower", lowerSignature, lowerDoc)
	stripBytes, stripShift := 4*x.VectorBytes(), 5
	if x.AVX512 {
		stripShift = 6
	}
	out, strips, from := x.Base("minima"), x.Len("minima"), x.Arg("multipliers")
	x.SHRQ(operand.U8(stripShift), strips)
	repeatX86(x, strips, func() {
		minima, multipliers := loaded(x, offset(out, 0), stripBytes), loaded(x, offset(from, 0), stripBytes)
		element := x.Base("elements")
		repeatX86(x, x.Len("elements"), func() {
			low, high := x.Vector(), x.Vector()
			x.VPBROADCASTD(offset(element, 0), low)
			x.VPBROADCASTD(offset(element, 4), high)
			for i, minimum := range minima {
				value := x.Vector()
				x.VPMULLD(multipliers[i], low, value)
				x.VPADDD(high, value, value)
				x.VPMINUD(value, minimum, minimum)
			}
			x.ADDQ(operand.U8(8), element)
		})
		store(x, minima, out)
		x.ADDQ(operand.U32(stripBytes), out)
		x.ADDQ(operand.U32(stripBytes), from)
	})
	x.Return()
}

func classicalNEON(n *gen.NEON) {
	const (
		in, out, strips, from, element, left = "R0", "R1", "R2", "R3", "R4", "R5"
		strip                                = 8 // registers, of minima from V0 on
		multipliers, values, low, high       = 8, 16, 24, 25
	)
	n.Kernel("lower", lowerSignature, lowerDoc)
	n.Base("minima", in)
	n.Base("minima", out)
	n.Len("minima", strips)
	n.Arg("multipliers", from)
	n.Op("LSR", "$5", strips)
	repeatNEON(n, strips, func() {
		loadNEON(n, in, 0, strip)
		loadNEON(n, from, multipliers, strip)
		n.Base("elements", element)
		n.Len("elements", left)
		repeatNEON(n, left, func() {
			n.Op("VLD2R.P", gen.At(8, element), gen.List(low, 2, "S4"))
			for i := range strip {
				n.Op("VMOV", gen.V(high, "B16"), gen.V(values+i, "B16"))
				mla.emit(n, values+i, multipliers+i, low)
				n.Op("VUMIN", gen.V(values+i, "S4"), gen.V(i, "S4"), gen.V(i, "S4"))
			}
		})
		storeNEON(n, out, 0, strip)
	})
	n.Op("RET")
}
