package kernels

// The twin of these kernels is combineGo in kernels/combine.go.
//
//	for i := range n { dst[i] = op(a[i], b[i]) }
//
// No word is written twice, since dst may be an input.

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	combineSignature = "func(op int, dst, a, b *uint64, n int)"
	combineDoc       = "stores op over n words. Its twin is combineGo."
)

const (
	storeVectors      = 4   // a step of so many pays for its branch
	alignedStoreWords = 128 // from here, aligned stores pay for a masked first one
)

func combineX86(x x86) {
	x.Kernel("combine", combineSignature, combineDoc)
	switchX86(x, "op", combineOperations, func(op operation) {
		inputs, dst, n := x.inputs(op), x.Arg("dst"), x.Arg("n")
		pointers := []integer{dst, inputs[0], inputs[1]}
		storeFirst := func(k reg.OpmaskVirtual) {
			v := x.combined(op, inputs, 0, func(m operand.Mem) vector { return x.ReadMasked(m, k) })
			x.VMOVDQU64(v, k, gen.Mem(dst, 0))
		}
		if x.AVX512 {
			short := x.NewLabel("short")
			x.CMPQ(n, imm(alignedStoreWords))
			x.JLT(short)
			x.alignInputs(dst, pointers, n, storeFirst)
			x.Place(short)
		}
		for _, vectors := range []int{storeVectors, 1} {
			x.whileAtLeast(n, vectors*x.vectorWords(), pointers, func() {
				results := make([]vector, vectors)
				for i := range results {
					results[i] = x.combinedWhole(op, inputs, i*x.VectorBytes())
				}
				for i, v := range results {
					x.Move(v, gen.Mem(dst, i*x.VectorBytes()))
				}
			})
		}
		// A masked store here would stall a caller that reads dst at once.
		x.whileAtLeast(n, 1, pointers, func() { x.MOVQ(x.combinedWord(op, inputs, 0), gen.Mem(dst, 0)) })
		x.Return()
	})
}

func combineNEON(n neon) {
	const dst, count, longStep = "R2", "R3", 16
	n.Kernel("combine", combineSignature, combineDoc)
	switchNEON(n, "op", combineOperations, func(op operation) {
		inputs := n.inputs(op)
		n.Arg("dst", dst)
		n.Arg("n", count)
		if op == opAnd {
			n.MarkLoop("store of "+op.String(), longStep, "words")
		}
		for _, step := range []int{longStep, 4, 1} {
			n.whileAtLeast(count, step, []string{dst, inputs[0], inputs[1]}, func() {
				n.store(n.combined(op, inputs, 0, step), dst, 0, step)
			})
		}
		n.Op("RET")
	})
}
