package lsh

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// Distances, whose Go twin is measureGo in index/internal/lsh/floats:
//
//	for each row:
//	    for each block of 16 coordinates, with a prefetch of that of a later row:
//	        lanes = lanes ⊕ term((vector − query) · scales)
//	    fold the upper half of the lanes onto the lower, down to one
//	    if sum ≤ bound: write sum<<32 | row
//
// The last block has its own scales, which are zero past the dimension. Sums are
// never negative, so they compare as integers. Hits are rare, so the branch
// predicts well.
const (
	measureSignature = "func(dst *Hit, rows []uint32, vectors *float32, query *float32, scales *float32, dim int, ahead int, bound int) int"
	blockBytes       = 64
)

type norm struct {
	name            string
	square, largest bool
}

var norms = []norm{{name: "L1"}, {name: "L2", square: true}, {name: "Max", largest: true}}

func (m norm) doc() string { return "is measureGo for the norm " + m.name + "." }

func measureX86(x *gen.X86) {
	for _, m := range norms {
		m.x86(x)
	}
}

func (m norm) x86(x *gen.X86) {
	x.Kernel("measure"+m.name, measureSignature, m.doc())
	out, row, left := x.Arg("dst"), x.Base("rows"), x.Len("rows")
	query, stride, n := x.Arg("query"), x.Arg("dim"), x.GP64()
	scales := x.Arg("scales")
	scale, lastScale := loaded(x, gen.Mem(scales, 0), blockBytes), loaded(x, gen.Mem(scales, blockBytes), blockBytes)
	lastBlock, magnitude := x.GP64(), x.Vector()
	x.SHLQ(operand.U8(2), stride)
	x.LEAQ(gen.Mem(stride, -1), lastBlock)
	x.ANDQ(operand.I8(-blockBytes), lastBlock)
	x.XORL(n.As32(), n.As32())
	combine := x.VADDPS
	if m.largest {
		combine = x.VMAXPS
	}
	if !m.square {
		x.VBROADCASTSS(x.Constant("magnitude", 0x7fffffff), magnitude)
	}

	x.Repeat("again", left, func() {
		vector, later, at := x.GP64(), x.Arg("ahead"), x.GP64()
		x.CMPQ(later, left)
		x.CMOVQGT(left, later)
		x.MOVL(operand.Mem{Base: row, Index: later, Scale: 4, Disp: -4}, later.As32())
		x.MOVL(gen.Mem(row, 0), vector.As32())
		base := x.Arg("vectors")
		for _, r := range []reg.Register{vector, later} {
			x.IMULQ(stride, r)
			x.ADDQ(base, r)
		}
		sums := zeroed(x, blockBytes)
		block := func(scale []reg.VecVirtual) {
			x.PREFETCHT0(operand.Mem{Base: later, Index: at, Scale: 1})
			for i, term := range loaded(x, operand.Mem{Base: vector, Index: at, Scale: 1}, blockBytes) {
				x.VSUBPS(operand.Mem{Base: query, Index: at, Scale: 1, Disp: i * x.VectorBytes()}, term, term)
				x.VMULPS(scale[i], term, term)
				if m.square {
					x.VMULPS(term, term, term)
				} else {
					x.VANDPS(magnitude, term, term)
				}
				combine(term, sums[i], sums[i])
			}
		}
		whole, last := x.NewLabel("whole"), x.NewLabel("last")
		x.XORL(at.As32(), at.As32())
		x.TESTQ(lastBlock, lastBlock)
		x.JZ(last)
		x.Place(whole)
		block(scale)
		x.ADDQ(operand.U8(blockBytes), at)
		x.CMPQ(at, lastBlock)
		x.JB(whole)
		x.Place(last)
		block(lastScale)

		sum := foldX86(x, sums, combine)
		far, hit := x.NewLabel("far"), x.GP64()
		x.CMPQ(sum, x.Arg("bound"))
		x.JA(far)
		x.MOVL(gen.Mem(row, 0), hit.As32())
		x.SHLQ(operand.U8(32), sum)
		x.ORQ(sum, hit)
		x.MOVQ(hit, operand.Mem{Base: out, Index: n, Scale: 8})
		x.INCQ(n)
		x.Place(far)
		x.ADDQ(operand.U8(4), row)
	})
	x.Store(n, x.ReturnIndex(0))
	x.Return()
}

// foldX86 combines 16 lanes, and returns the bits of the result.
func foldX86(x *gen.X86, sums []reg.VecVirtual, combine func(...operand.Op)) reg.GPVirtual {
	lower, upper, bits := sums[0], sums[len(sums)-1], x.GP64()
	if x.AVX512 {
		upper = x.YMM()
		x.VEXTRACTF32X8(operand.U8(1), lower, upper)
	}
	combine(upper, lower.AsY(), lower.AsY())
	x.VEXTRACTF128(operand.U8(1), lower.AsY(), upper.AsX())
	combine(upper.AsX(), lower.AsX(), lower.AsX())
	for _, order := range []uint8{0b1110, 0b01} {
		x.VPERMILPS(operand.U8(order), lower.AsX(), upper.AsX())
		combine(upper.AsX(), lower.AsX(), lower.AsX())
	}
	x.VMOVD(lower.AsX(), bits.As32())
	return bits
}

func measureNEON(n *gen.NEON) {
	for _, m := range norms {
		m.neon(n)
	}
}

func (m norm) neon(n *gen.NEON) {
	const (
		out, row, left, vectors, query = "R0", "R1", "R2", "R3", "R4"
		stride, ahead, bound, hits     = "R5", "R6", "R7", "R8"
		hit, vector, later, from, todo = "R9", "R10", "R11", "R12", "R13"
		wholeBlocks, sum               = "R14", "R15"
		terms, queries                 = 4, 8 // after the sums, V0 to V3
		scale, lastScale               = 16, 20
	)
	n.Kernel("measure"+m.name, measureSignature, m.doc())
	n.Arg("dst", out)
	n.Base("rows", row)
	n.Len("rows", left)
	n.Arg("vectors", vectors)
	n.Arg("query", query)
	n.Arg("dim", stride)
	n.Arg("ahead", ahead)
	n.Arg("bound", bound)
	n.Arg("scales", from)
	loadNEON(n, from, scale, 8)
	n.Op("SUB", "$1", stride, wholeBlocks)
	n.Op("LSR", "$4", wholeBlocks)
	n.Op("LSL", "$2", stride)
	n.Op("MOVD", "ZR", hits)
	combine := fadd
	if m.largest {
		combine = fmax
	}
	block := func(scale int) {
		n.Op("PRFM", gen.At(0, later), "PLDL1KEEP")
		n.Op("ADD", gen.Imm(blockBytes), later)
		loadNEON(n, vector, terms, 4)
		loadNEON(n, from, queries, 4)
		for i := range 4 {
			fabd.emit(n, terms+i, terms+i, queries+i)
			fmul.emit(n, terms+i, terms+i, scale+i)
			if m.square {
				fmul.emit(n, terms+i, terms+i, terms+i)
			}
			combine.emit(n, i, i, terms+i)
		}
	}
	n.Repeat("again", left, func() {
		n.Op("CMP", left, ahead)
		n.Op("CSEL", "GT", left, ahead, later)
		n.Op("ADD", later+"<<2", row, later)
		n.Op("MOVWU", gen.At(-4, later), later)
		n.Op("MOVWU.P", gen.At(4, row), hit)
		n.Op("MADD", stride, vectors, later, later)
		n.Op("MADD", stride, vectors, hit, vector)
		n.Op("MOVD", query, from)
		n.Op("MOVD", wholeBlocks, todo)
		zeroNEON(n, 0, 4)
		last := n.NewLabel("last")
		n.Op("CBZ", todo, last)
		n.Repeat("again", todo, func() { block(scale) })
		n.Place(last)
		block(lastScale)

		combine.emit(n, 0, 0, 2)
		combine.emit(n, 1, 1, 3)
		combine.emit(n, 0, 0, 1)
		for _, bytes := range []int{8, 4} {
			n.Op("VEXT", gen.Imm(bytes), "V0.B16", "V0.B16", "V1.B16")
			combine.emit(n, 0, 0, 1)
		}
		n.Op("VMOV", "V0.S[0]", sum)
		far := n.NewLabel("far")
		n.Op("CMP", bound, sum)
		n.Op("BHI", far)
		n.Op("ORR", sum+"<<32", hit, hit)
		n.Op("MOVD", hit, "("+out+")("+hits+"<<3)")
		n.Op("ADD", "$1", hits)
		n.Place(far)
	})
	n.Result(0, hits)
	n.Op("RET")
}
