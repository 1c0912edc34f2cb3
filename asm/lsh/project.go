package lsh

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// Projection, whose Go twin is projectGo in index/internal/lsh/floats:
//
//	for each coordinate i, in order:
//	    for each column j of 64: dst[j] += vector[i] · panel[i][j]
//
// A lane is a column, so the width of a register does not affect any sum.
const (
	projectSignature = "func(dst *float32, vector []float32, panel *float32)"
	projectDoc       = "is projectGo for all 64 columns."
	panelRowBytes    = 4 * 64
)

func projectX86(x *gen.X86) {
	x.Kernel("project", projectSignature, projectDoc)
	vector, dim, panel := x.Base("vector"), x.Len("vector"), x.Arg("panel")
	sums := zeroed(x, panelRowBytes)
	x.Repeat("again", dim, func() {
		coordinate := x.Vector()
		x.VBROADCASTSS(gen.Mem(vector, 0), coordinate)
		for i, sum := range sums {
			product := x.Vector()
			x.VMULPS(gen.Mem(panel, i*x.VectorBytes()), coordinate, product)
			x.VADDPS(product, sum, sum)
		}
		x.ADDQ(operand.U8(4), vector)
		x.ADDQ(operand.U32(panelRowBytes), panel)
	})
	store(x, sums, x.Arg("dst"))
	x.Return()
}

func projectNEON(n *gen.NEON) {
	const (
		dst, vector, dim, panel = "R0", "R1", "R2", "R3"
		sums, half              = 16, 8 // V0 to V15, fed by half a row at a time
		products, coordinate    = 16, 24
	)
	n.Kernel("project", projectSignature, projectDoc)
	n.Arg("dst", dst)
	n.Base("vector", vector)
	n.Len("vector", dim)
	n.Arg("panel", panel)
	zeroNEON(n, 0, sums)
	n.Repeat("again", dim, func() {
		n.Op("VLD1R.P", gen.At(4, vector), gen.List(coordinate, 1, "S4"))
		for first := 0; first < sums; first += half {
			loadNEON(n, panel, products, half)
			for i := range half {
				fmul.emit(n, products+i, products+i, coordinate)
				fadd.emit(n, first+i, first+i, products+i)
			}
		}
	})
	storeNEON(n, dst, 0, sums)
	n.Op("RET")
}
