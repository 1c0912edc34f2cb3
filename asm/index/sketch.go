package index

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The sparse matrix-vector product, whose Go twin is sketchGo in
// index/internal/exact/sketch:
//
//	for each code:
//	    for each layer:
//	        window = 16 bytes of the code (8, where it has one word)
//	        sum ^= a bit for each of 64 lanes: window[pick] AND bit ≠ 0
//	        after a sketch's last layer: append sum, and clear it
const (
	sketchSignature = "func(dst *uint64, codes *uint64, n int, words int, layers *layer, steps *step, count int)"
	sketchDoc       = "runs count layers over each of n codes. Neither number is zero."

	layerPick, layerBit, layerSize = 0, 64, 128
	stepWindow, stepLast, stepSize = 0, 4, 8
)

func sketchX86(x *gen.X86) {
	x.Kernel("sketch", sketchSignature, sketchDoc)
	out, code, n, stride := x.Arg("dst"), x.Arg("codes"), x.Arg("n"), x.Arg("words")
	layers, steps, count := x.Arg("layers"), x.Arg("steps"), x.Arg("count")
	x.SHLQ(operand.U8(3), stride)

	loop := func(load func(window operand.Mem, v reg.VecVirtual)) {
		nextCode, nextLayer, partial := x.NewLabel("code"), x.NewLabel("layer"), x.NewLabel("partial")
		sum, layer, i, window, v := x.GP64(), x.GP64(), x.GP64(), x.GP64(), x.Vector()
		x.XORL(sum.As32(), sum.As32())
		x.Place(nextCode)
		x.MOVQ(layers, layer)
		x.XORL(i.As32(), i.As32())
		x.Place(nextLayer)
		x.MOVL(gen.Indexed(steps, i, stepSize).Offset(stepWindow), window.As32())
		load(gen.Indexed(code, window, 1), v)
		x.XORQ(gatherLanes(x, v, layer), sum)
		x.CMPL(gen.Indexed(steps, i, stepSize).Offset(stepLast), operand.U8(0))
		x.JE(partial)
		x.MOVQ(sum, gen.Mem(out, 0))
		x.ADDQ(operand.U8(8), out)
		x.XORL(sum.As32(), sum.As32())
		x.Place(partial)
		x.ADDQ(operand.U32(layerSize), layer)
		x.INCQ(i)
		x.CMPQ(i, count)
		x.JB(nextLayer)
		x.ADDQ(stride, code)
		x.DECQ(n)
		x.JNZ(nextCode)
		x.Return()
	}
	wide := x.NewLabel("wide")
	x.CMPQ(stride, operand.U8(8))
	x.JNE(wide)
	loop(func(window operand.Mem, v reg.VecVirtual) { x.VPBROADCASTQ(window, v) })
	x.Place(wide)
	loop(func(window operand.Mem, v reg.VecVirtual) {
		if x.AVX512 {
			x.VBROADCASTI32X4(window, v)
		} else {
			x.VBROADCASTI128(window, v)
		}
	})
}

// gatherLanes returns the 64 lanes of one layer.
func gatherLanes(x *gen.X86, window reg.VecVirtual, layer reg.Register) reg.GPVirtual {
	picked := x.Vector()
	if x.AVX512 {
		set, lanes := x.K(), x.GP64()
		x.VPSHUFB(gen.Mem(layer, layerPick), window, picked)
		x.VPTESTMB(gen.Mem(layer, layerBit), picked, set)
		x.KMOVQ(set, lanes)
		return lanes
	}
	halves := [2]reg.GPVirtual{x.GP64(), x.GP64()}
	for i, half := range halves {
		bit := x.YMM()
		x.VMOVDQU(gen.Mem(layer, layerBit+32*i), bit)
		x.VPSHUFB(gen.Mem(layer, layerPick+32*i), window, picked)
		x.VPAND(bit, picked, picked)
		x.VPCMPEQB(bit, picked, picked)
		x.VPMOVMSKB(picked, half.As32())
	}
	x.SHLQ(operand.U8(32), halves[1])
	x.ORQ(halves[1], halves[0])
	return halves[0]
}

// sketchNEON sums the layers as byte masks, and packs them to bits once a sketch.
func sketchNEON(n *gen.NEON) {
	const (
		out, code, codes, stride   = "R0", "R1", "R2", "R3"
		layers, steps, count       = "R4", "R5", "R6"
		layer, step, left, scratch = "R7", "R8", "R9", "R10"
		picks, bits, sums          = 0, 4, 8
		window, weights            = 12, 13
	)
	b := func(v int) string { return gen.V(v, "B16") }
	clearSums := func() {
		for i := range 4 {
			n.Op("VEOR", b(sums+i), b(sums+i), b(sums+i))
		}
	}
	n.Kernel("sketch", sketchSignature, sketchDoc)
	for _, arg := range [][2]string{{"dst", out}, {"codes", code}, {"n", codes}, {"words", stride}, {"layers", layers}, {"steps", steps}, {"count", count}} {
		n.Arg(arg[0], arg[1])
	}
	n.Op("LSL", "$3", stride)
	n.Op("MOVD", "$0x8040201008040201", scratch)
	n.Op("VDUP", scratch, gen.V(weights, "D2"))
	clearSums()

	loop := func(arrangement string) {
		nextCode, partial := n.NewLabel("code"), n.NewLabel("partial")
		n.Place(nextCode)
		n.Op("MOVD", layers, layer)
		n.Op("MOVD", steps, step)
		n.Op("MOVD", count, left)
		if arrangement == "B16" {
			n.MarkLoop("Make a key and its filter bits, from up to 128 bits", 1, "tables")
		}
		eachNEON(n, step, left, stepSize, func() {
			n.Op("MOVWU", gen.At(stepWindow, step), scratch)
			n.Op("ADD", code, scratch)
			n.Op("VLD1", "("+scratch+")", gen.List(window, 1, arrangement))
			n.Op("VLD1.P", gen.At(64, layer), gen.List(picks, 4, "B16"))
			n.Op("VLD1.P", gen.At(64, layer), gen.List(bits, 4, "B16"))
			for i := range 4 {
				n.Op("VTBL", b(picks+i), gen.List(window, 1, "B16"), b(picks+i))
				n.Op("VCMTST", b(bits+i), b(picks+i), b(picks+i))
				n.Op("VEOR", b(picks+i), b(sums+i), b(sums+i))
			}
			n.Op("MOVWU", gen.At(stepLast, step), scratch)
			n.Op("CBZ", scratch, partial)
			for i := range 4 {
				n.Op("VAND", b(weights), b(sums+i), b(i))
			}
			n.Op("VADDP", b(1), b(0), b(0))
			n.Op("VADDP", b(3), b(2), b(2))
			n.Op("VADDP", b(2), b(0), b(0))
			n.Op("VADDP", b(0), b(0), b(0))
			n.Op("FMOVD.P", "F0", gen.At(8, out))
			clearSums()
			n.Place(partial)
		})
		n.Op("ADD", stride, code)
		n.Op("SUB", "$1", codes)
		n.Op("CBNZ", codes, nextCode)
		n.Op("RET")
	}
	wide := n.NewLabel("wide")
	n.Op("CMP", "$8", stride)
	n.Op("BNE", wide)
	loop("B8")
	n.Place(wide)
	loop("B16")
}
