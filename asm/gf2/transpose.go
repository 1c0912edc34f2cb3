package gf2

// The twin of these kernels is transposePanelGo in gf2/transpose.go. A panel is
// eight 64×64 blocks side by side, so every lane does the same:
//
//	for distance in 1, 2, 4, 8, 16, 32:
//		for each pair of rows a and b = a + distance:
//			swap a's high runs of distance bits with b's low runs
//
// Eight rows in registers see three distances, which makes two passes.

import (
	"fmt"
	"math/bits"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	transposeSignature = "func(p *panel)"
	transposeDoc       = "transposes the eight blocks of p, each in place."

	bitSelect = operand.U8(0xe4) // VPTERNLOG: keep the destination where the mask is set
	bitInsert = operand.U8(0xd8) // VPTERNLOG: replace the destination where the mask is set
)

// A pass takes rows that lie apart lines apart, in groups that start step
// lines apart.
type pass struct{ apart, step int }

var passes = []pass{{apart: 1, step: 8}, {apart: 8, step: 1}}

// lowBits returns alternate runs of ones and zeros, starting with ones.
func lowBits(run int) uint64 { return ^uint64(0) / (1<<run + 1) }

// butterflies visits the pairs among 8 registers that differ by distance.
func butterflies(distance int, visit func(a, b int)) {
	for a := range 8 {
		if a&distance == 0 {
			visit(a, a+distance)
		}
	}
}

func transposeX86(x *gen.X86) {
	x.Kernel("transposePanel", transposeSignature, transposeDoc)
	panel := x.Arg("p")
	x.Repeat("lanes", counter(x, lineBytes/x.VectorBytes()), func() {
		for _, p := range passes {
			swapEight := eightSwapper(x, p.apart)
			group := x.GP64()
			x.MOVQ(panel, group)
			x.Repeat("group", counter(x, 8), func() {
				update(x, group, 8, p.apart*lineBytes, swapEight)
				x.ADDQ(operand.U32(p.step*lineBytes), group)
			})
		}
		x.ADDQ(operand.U8(x.VectorBytes()), panel)
	})
	x.Return()
}

// update runs body on count vectors that lie some bytes apart from p.
func update(x *gen.X86, p reg.Register, count, apart int, body func(rows []reg.VecVirtual)) {
	rows := make([]reg.VecVirtual, count)
	for r := range rows {
		rows[r] = x.Read(gen.Mem(p, r*apart))
	}
	body(rows)
	for r, row := range rows {
		x.Move(row, gen.Mem(p, r*apart))
	}
}

func loadMask(x *gen.X86, run int) reg.VecVirtual {
	return broadcast(x, fmt.Sprint("lowBits", run), lowBits(run))
}

// eightSwapper loads constants, and returns a function that does the three
// distances among eight registers whose rows are some apart.
func eightSwapper(x *gen.X86, apart int) func(rows []reg.VecVirtual) {
	masks := []reg.VecVirtual{loadMask(x, apart), loadMask(x, 2*apart), loadMask(x, 4*apart)}
	return func(rows []reg.VecVirtual) {
		for level, mask := range masks {
			butterflies(1<<level, func(a, b int) { swapRuns(x, rows[a], rows[b], mask, apart<<level) })
		}
	}
}

func swapRuns(x *gen.X86, a, b, low reg.VecVirtual, run int) {
	t, shift := x.Vector(), operand.U8(run)
	x.VPSRLQ(shift, a, t)
	if x.AVX512 {
		u := x.ZMM()
		x.VPSLLQ(shift, b, u)
		x.VPTERNLOGQ(bitSelect, low, u, a)
		x.VPTERNLOGQ(bitInsert, low, t, b)
		return
	}
	x.VPXOR(b, t, t)
	x.VPAND(low, t, t)
	x.VPXOR(t, b, b)
	x.VPSLLQ(shift, t, t)
	x.VPXOR(t, a, a)
}

// The registers of the NEON transposes, besides V0 to V7 for rows.
const (
	swapDown, swapUp = 8, 9
	swapMasks        = 16 // to 21: lowBits of each power of two
)

func loadMasksNEON(n *gen.NEON, scratch string) {
	for level := range 6 {
		n.Op("MOVD", fmt.Sprintf("$%#x", lowBits(1<<level)), scratch)
		n.Op("VDUP", scratch, gen.V(swapMasks+level, "D2"))
	}
}

func swapRunsNEON(n *gen.NEON, a, b, run int) {
	low := bytesOf(swapMasks + bits.TrailingZeros(uint(run)))
	n.Op("VUSHR", gen.Imm(run), gen.V(a, "D2"), gen.V(swapDown, "D2"))
	n.Op("VSHL", gen.Imm(run), gen.V(b, "D2"), gen.V(swapUp, "D2"))
	n.Op("VBIF", low, bytesOf(swapUp), bytesOf(a))
	n.Op("VBIT", low, bytesOf(swapDown), bytesOf(b))
}

// updateNEON runs body on count vectors that lie some bytes apart from p, in V0 and up.
func updateNEON(n *gen.NEON, p string, count, apart int, body func()) {
	for r := range count {
		n.Op("FMOVQ", gen.At(r*apart, p), fmt.Sprint("F", r))
	}
	body()
	for r := range count {
		n.Op("FMOVQ", fmt.Sprint("F", r), gen.At(r*apart, p))
	}
}

// swapEightNEON does the three distances among V0 to V7, whose rows are some apart.
func swapEightNEON(n *gen.NEON, apart int) {
	for level := range 3 {
		butterflies(1<<level, func(a, b int) { swapRunsNEON(n, a, b, apart<<level) })
	}
}

func transposeNEON(n *gen.NEON) {
	const panel, vectors, group, groups = "R0", "R1", "R2", "R3"
	n.Kernel("transposePanel", transposeSignature, transposeDoc)
	n.Arg("p", panel)
	n.Op("MOVD", gen.Imm(lineBytes/16), vectors)
	loadMasksNEON(n, group)
	n.Repeat("lanes", vectors, func() {
		for i, p := range passes {
			n.Op("MOVD", panel, group)
			n.Op("MOVD", "$8", groups)
			if i == 0 {
				n.MarkLoop("Transpose, one of two passes", 16, "words")
			}
			n.Repeat("group", groups, func() {
				updateNEON(n, group, 8, p.apart*lineBytes, func() { swapEightNEON(n, p.apart) })
				n.Op("ADD", gen.Imm(p.step*lineBytes), group)
			})
		}
		n.Op("ADD", "$16", panel)
	})
	n.Op("RET")
}
