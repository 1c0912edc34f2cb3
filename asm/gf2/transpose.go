package gf2

// The twin of these kernels is transposeBlocksGo in gf2/transpose.go. A panel is
// eight 64×64 blocks side by side, so every lane does the same:
//
//	for distance in 1, 2, 4, 8, 16, 32:
//		for each pair of rows a and b = a + distance:
//			swap a's high runs of distance bits with b's low runs
//
// Eight rows in registers see three distances, which makes two passes.

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	transposeSignature = "func(p *panel, words int)"
	transposeDoc       = "transposes at least the first words > 0 blocks of p, each in place."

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
	x.Kernel("transposeBlocks", transposeSignature, transposeDoc)
	panel, words := x.Arg("p"), x.Arg("words")
	lanes := x.NewLabel("lanes")
	x.Place(lanes)
	for _, p := range passes {
		var masks []reg.VecVirtual
		for level := range 3 {
			masks = append(masks, broadcast(x, fmt.Sprint("lowBits", p.apart<<level), lowBits(p.apart<<level)))
		}
		group := x.GP64()
		x.MOVQ(panel, group)
		x.Repeat("group", counter(x, 8), func() {
			rows := make([]reg.VecVirtual, 8)
			for r := range rows {
				rows[r] = x.Read(gen.Mem(group, r*p.apart*lineBytes))
			}
			for level, mask := range masks {
				butterflies(1<<level, func(a, b int) { swapRuns(x, rows[a], rows[b], mask, p.apart<<level) })
			}
			for r, row := range rows {
				x.Move(row, gen.Mem(group, r*p.apart*lineBytes))
			}
			x.ADDQ(operand.U32(p.step*lineBytes), group)
		})
	}
	x.ADDQ(operand.U8(x.VectorBytes()), panel)
	x.SUBQ(operand.U8(x.VectorBytes()/8), words)
	x.JG(lanes)
	x.Return()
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

func transposeNEON(n *gen.NEON) {
	const (
		panel, words, group, groups, constant = "R0", "R1", "R2", "R3", "R4"
		down, up, masks                       = 8, 9, 16
	)
	n.Kernel("transposeBlocks", transposeSignature, transposeDoc)
	n.Arg("p", panel)
	n.Arg("words", words)
	for level := range 6 {
		n.Op("MOVD", fmt.Sprintf("$%#x", lowBits(1<<level)), constant)
		n.Op("VDUP", constant, gen.V(masks+level, "D2"))
	}
	lanes := n.NewLabel("lanes")
	n.Place(lanes)
	for i, p := range passes {
		n.Op("MOVD", panel, group)
		n.Op("MOVD", "$8", groups)
		if i == 0 {
			n.MarkLoop("Transpose, one of two passes", 16, "words")
		}
		n.Repeat("group", groups, func() {
			for r := range 8 {
				n.Op("FMOVQ", gen.At(r*p.apart*lineBytes, group), fmt.Sprint("F", r))
			}
			for level := range 3 {
				shift, low := gen.Imm(p.apart<<level), bytesOf(masks+3*i+level)
				butterflies(1<<level, func(a, b int) {
					n.Op("VUSHR", shift, gen.V(a, "D2"), gen.V(down, "D2"))
					n.Op("VSHL", shift, gen.V(b, "D2"), gen.V(up, "D2"))
					n.Op("VBIF", low, bytesOf(up), bytesOf(a))
					n.Op("VBIT", low, bytesOf(down), bytesOf(b))
				})
			}
			for r := range 8 {
				n.Op("FMOVQ", fmt.Sprint("F", r), gen.At(r*p.apart*lineBytes, group))
			}
			n.Op("ADD", gen.Imm(p.step*lineBytes), group)
		})
	}
	n.Op("ADD", "$16", panel)
	n.Op("SUBS", "$2", words)
	n.Op("BGT", lanes)
	n.Op("RET")
}
