package lsh

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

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
	out, left, from := x.Base("minima"), x.Len("minima"), x.Arg("multipliers")
	// AVX-512 has the registers for a wider strip, which spreads the broadcasts.
	widths := []int{4}
	if x.AVX512 {
		widths = []int{8, 4}
	}
	for _, registers := range widths {
		bytes := registers * x.VectorBytes()
		again, done := x.NewLabel("strip"), x.NewLabel("done")
		x.Place(again)
		x.CMPQ(left, operand.U32(bytes/4))
		x.JB(done)
		stripX86(x, out, from, bytes)
		x.ADDQ(operand.U32(bytes), out)
		x.ADDQ(operand.U32(bytes), from)
		x.SUBQ(operand.U32(bytes/4), left)
		x.JMP(again)
		x.Place(done)
	}
	x.Return()
	if x.AVX512 {
		mixAVX512(x)
	}
}

func stripX86(x *gen.X86, out, from reg.Register, bytes int) {
	minima, multipliers := loaded(x, offset(out, 0), bytes), loaded(x, offset(from, 0), bytes)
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
}

// mixAVX512 is SplitMix64's finaliser. No other back end multiplies 64-bit lanes.
func mixAVX512(x *gen.X86) {
	x.Kernel("mix", "func(dst *uint64, elements *uint64, blocks int, key uint64)", "is the loop in mix for one or more blocks of 8 elements.")
	dst, elements, key := x.Arg("dst"), x.Arg("elements"), x.Vector()
	x.VPBROADCASTQ(x.Arg("key"), key)
	multipliers := loaded(x, x.Constant("mixMultipliers",
		slices.Concat(slices.Repeat([]uint64{0xbf58476d1ce4e5b9}, 8), slices.Repeat([]uint64{0x94d049bb133111eb}, 8))...), 2*blockBytes)
	repeatX86(x, x.Arg("blocks"), func() {
		value, shifted := x.Vector(), x.Vector()
		x.VPXORQ(offset(elements, 0), key, value)
		for i, shift := range []uint8{30, 27, 31} {
			x.VPSRLQ(operand.U8(shift), value, shifted)
			x.VPXORQ(shifted, value, value)
			if i < len(multipliers) {
				x.VPMULLQ(multipliers[i], value, value)
			}
		}
		x.VMOVUPS(value, offset(dst, 0))
		x.ADDQ(operand.U8(blockBytes), elements)
		x.ADDQ(operand.U8(blockBytes), dst)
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
