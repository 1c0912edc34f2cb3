package lsh

import (
	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// A laneOp is a NEON instruction on four 32-bit lanes that Go's assembler lacks.
type laneOp struct {
	name     string
	encoding uint32
}

var (
	fadd = laneOp{"fadd", 0x4e20d400}
	fabd = laneOp{"fabd", 0x6ea0d400}
	fmul = laneOp{"fmul", 0x6e20dc00}
	fmax = laneOp{"fmax", 0x4e20f400}
	mul  = laneOp{"mul", 0x4ea09c00}
	mla  = laneOp{"mla", 0x4ea09400}
)

// emit writes dst = a op b, or dst += a·b for mla.
func (op laneOp) emit(n *gen.NEON, dst, a, b int) {
	n.Encode(op.encoding, op.name+" v%d.4s, v%d.4s, v%d.4s", dst, a, b)
}

func zeroNEON(n *gen.NEON, first, count int) {
	for i := first; i < first+count; i++ {
		n.Op("VEOR", gen.V(i, "B16"), gen.V(i, "B16"), gen.V(i, "B16"))
	}
}

// loadNEON fills count registers, a multiple of four, and advances the pointer.
func loadNEON(n *gen.NEON, pointer string, first, count int) {
	for i := first; i < first+count; i += 4 {
		n.Op("VLD1.P", gen.At(64, pointer), gen.List(i, 4, "S4"))
	}
}

// storeNEON is the inverse of loadNEON.
func storeNEON(n *gen.NEON, pointer string, first, count int) {
	for i := first; i < first+count; i += 4 {
		n.Op("VST1.P", gen.List(i, 4, "S4"), gen.At(64, pointer))
	}
}
