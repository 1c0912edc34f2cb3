package lsh

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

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
		x.VMOVUPS(r, gen.Mem(to, i*x.VectorBytes()))
	}
}
