// Package lsh generates the assembly behind the MinHash and vector indexes.
//
// Their hashes must be the same on every back end, so the float kernels fix the
// order of every sum and never fuse a product into one.
package lsh

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// Packages lists what to generate.
func Packages() []gen.Package {
	return []gen.Package{
		{Dir: "index/internal/floats", Families: []gen.Family{
			{Name: "project", X86: projectX86, NEON: projectNEON},
			{Name: "measure", X86: measureX86, NEON: measureNEON},
		}},
		{Dir: "index/minhash", Families: []gen.Family{
			{Name: "classical", X86: classicalX86, NEON: classicalNEON},
			{Name: "agree", X86: agreeX86, NEON: agreeNEON},
		}},
	}
}

func offset(base reg.Register, bytes int) operand.Mem { return operand.Mem{Base: base, Disp: bytes} }

// zeroed returns new registers that hold the given number of zero bytes.
func zeroed(x *gen.X86, bytes int) []reg.VecVirtual {
	registers := make([]reg.VecVirtual, bytes/x.VectorBytes())
	for i := range registers {
		registers[i] = x.Vector()
		x.VXORPS(registers[i], registers[i], registers[i])
	}
	return registers
}

// loaded returns new registers that hold the given number of bytes from memory.
func loaded(x *gen.X86, from operand.Mem, bytes int) []reg.VecVirtual {
	registers := make([]reg.VecVirtual, bytes/x.VectorBytes())
	for i := range registers {
		registers[i] = x.Vector()
		x.VMOVUPS(from.Offset(i*x.VectorBytes()), registers[i])
	}
	return registers
}

func store(x *gen.X86, registers []reg.VecVirtual, to reg.Register) {
	for i, r := range registers {
		x.VMOVUPS(r, offset(to, i*x.VectorBytes()))
	}
}

// repeatX86 runs body count times, at least once, and uses count up.
func repeatX86(x *gen.X86, count reg.Register, body func()) {
	again := x.NewLabel("again")
	x.Place(again)
	body()
	x.DECQ(count)
	x.JNZ(again)
}

// repeatNEON is repeatX86 for arm64.
func repeatNEON(n *gen.NEON, count string, body func()) {
	again := n.NewLabel("again")
	n.Place(again)
	body()
	n.Op("SUBS", "$1", count)
	n.Op("BNE", again)
}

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
	mla  = laneOp{"mla", 0x4ea09400}
)

// emit writes dst = a op b, or dst += a·b for mla.
func (op laneOp) emit(n *gen.NEON, dst, a, b int) {
	n.Word(op.encoding|uint32(b<<16|a<<5|dst), fmt.Sprintf("%s v%d.4s, v%d.4s, v%d.4s", op.name, dst, a, b))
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
