package lsh

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// Classical MinHash, whose Go twin is lowerGo in index/minhash:
//
//	for each element, with halves low and high:
//	    for each strip of 64 minima, and each of its 16 lanes:
//	        value = multipliers[lane]·low + high
//	        for each step of 4: minima[16·step + lane] = min(itself, value·generator^step)
//
// A strip stays in registers while all the elements pass.
const (
	lowerSignature = "func(minima []uint32, multipliers *uint32, elements []uint64)"
	lowerDoc       = "is lowerGo for one or more strips and elements."

	stripSteps = 4
	stripBytes = stripSteps * blockBytes
	generator  = 0x915f77f5
)

// powers returns the generator's, for every step but the first.
func powers() []uint32 {
	all := []uint32{generator}
	for len(all) < stripSteps-1 {
		all = append(all, all[len(all)-1]*generator)
	}
	return all
}

func classicalX86(x *gen.X86) {
	x.Kernel("lower", lowerSignature, lowerDoc)
	out, left, from := x.Base("minima"), x.Len("minima"), x.Arg("multipliers")
	var factors []reg.VecVirtual
	for i, power := range powers() {
		factors = append(factors, x.Vector())
		x.VPBROADCASTD(x.Constant(fmt.Sprint("power", i+1), uint64(power)), factors[i])
	}
	// AVX-512 has the registers for two strips, which spreads the broadcasts.
	widths := []int{1}
	if x.AVX512 {
		widths = []int{2, 1}
	}
	for _, strips := range widths {
		components := operand.U32(strips * stripBytes / 4)
		again, done := x.NewLabel("strip"), x.NewLabel("done")
		x.Place(again)
		x.CMPQ(left, components)
		x.JB(done)
		stripsX86(x, out, from, factors, strips)
		x.ADDQ(operand.U32(strips*stripBytes), out)
		x.ADDQ(operand.U32(strips*blockBytes), from)
		x.SUBQ(components, left)
		x.JMP(again)
		x.Place(done)
	}
	x.Return()
	if x.AVX512 {
		mixAVX512(x)
	}
}

// stripsX86 reads the multipliers from memory, since AVX2 has no registers left for them.
func stripsX86(x *gen.X86, out, from reg.Register, factors []reg.VecVirtual, strips int) {
	minima, perStep := loaded(x, gen.Mem(out, 0), strips*stripBytes), blockBytes/x.VectorBytes()
	element := x.Base("elements")
	x.Repeat("again", x.Len("elements"), func() {
		low, high := x.Vector(), x.Vector()
		x.VPBROADCASTD(gen.Mem(element, 0), low)
		x.VPBROADCASTD(gen.Mem(element, 4), high)
		for i := range strips * perStep {
			first, value := i/perStep*perStep*stripSteps+i%perStep, x.Vector()
			x.VPMULLD(gen.Mem(from, i*x.VectorBytes()), low, value)
			x.VPADDD(high, value, value)
			x.VPMINUD(value, minima[first], minima[first])
			for step, factor := range factors {
				minimum, stepped := minima[first+(step+1)*perStep], x.Vector()
				x.VPMULLD(factor, value, stepped)
				x.VPMINUD(stepped, minimum, minimum)
			}
		}
		x.ADDQ(operand.U8(8), element)
	})
	store(x, minima, out)
}

func classicalNEON(n *gen.NEON) {
	const (
		in, out, strips, from, element, left = "R0", "R1", "R2", "R3", "R4", "R5"
		perStep, strip                       = 4, 4 * stripSteps // registers, of minima from V0 on
		multipliers, factors, low, high      = 16, 20, 24, 25
		value, stepped                       = 26, 27
	)
	n.Kernel("lower", lowerSignature, lowerDoc)
	n.Base("minima", in)
	n.Base("minima", out)
	n.Len("minima", strips)
	n.Arg("multipliers", from)
	n.Op("LSR", "$6", strips)
	for i, power := range powers() {
		n.Op("MOVD", fmt.Sprintf("$%#x", power), left)
		n.Op("VDUP", left, gen.V(factors+i, "S4"))
	}
	lower := func(minimum, to int) { n.Op("VUMIN", gen.V(to, "S4"), gen.V(minimum, "S4"), gen.V(minimum, "S4")) }
	n.Repeat("again", strips, func() {
		loadNEON(n, in, 0, strip)
		loadNEON(n, from, multipliers, perStep)
		n.Base("elements", element)
		n.Len("elements", left)
		n.Repeat("again", left, func() {
			n.Op("VLD2R.P", gen.At(8, element), gen.List(low, 2, "S4"))
			for i := range perStep {
				n.Op("VMOV", gen.V(high, "B16"), gen.V(value, "B16"))
				mla.emit(n, value, multipliers+i, low)
				lower(i, value)
				for step := 1; step < stripSteps; step++ {
					mul.emit(n, stepped, value, factors+step-1)
					lower(step*perStep+i, stepped)
				}
			}
		})
		storeNEON(n, out, 0, strip)
	})
	n.Op("RET")
}
