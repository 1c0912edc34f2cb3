package kernels

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// combineX86 writes the twin of combineGo:
//
//	for i := range n { dst[i] = op(a[i], b[i]) }
//
// No word is written twice, since dst may be an input.
func combineX86(x x86) {
	const unroll = 4
	x.Kernel("combine", combineSignature, combineDoc)
	switchX86(x, "op", combineOperations, func(op operation) {
		inputs, dst, n := x.inputs(op), x.Arg("dst"), x.Arg("n")
		pointers := []integer{dst, inputs[0], inputs[1]}
		storeFirst := func(k reg.OpmaskVirtual) {
			v := x.combined(op, inputs, 0, func(m operand.Mem) vector { return x.loadMasked(m, k) })
			x.VMOVDQU64(v, k, at(dst, 0))
		}
		if x.AVX512 {
			short := x.NewLabel("short")
			x.CMPQ(n, imm(4*8*unroll))
			x.JLT(short)
			x.alignInputs(dst, pointers, n, storeFirst)
			x.Place(short)
		}
		for _, vectors := range []int{unroll, 1} {
			x.whileAtLeast(n, vectors*x.vectorWords(), pointers, func() {
				results := make([]vector, vectors)
				for i := range results {
					results[i] = x.combinedWhole(op, inputs, i*x.VectorBytes())
				}
				for i, v := range results {
					x.move(v, at(dst, i*x.VectorBytes()))
				}
			})
		}
		// A masked store here would stall a caller that reads dst at once.
		x.whileAtLeast(n, 1, pointers, func() { x.MOVQ(x.combinedWord(op, inputs, 0), at(dst, 0)) })
		x.Return()
	})
}
