package gf2

import (
	"encoding/binary"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// vectors returns n new registers.
func vectors(x *gen.X86, n int) []reg.VecVirtual {
	v := make([]reg.VecVirtual, n)
	for i := range v {
		v[i] = x.Vector()
	}
	return v
}

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

// load reads a vector into a new register.
func load(x *gen.X86, from operand.Mem) reg.VecVirtual {
	v := x.Vector()
	if x.AVX512 {
		x.VMOVDQU64(from, v)
	} else {
		x.VMOVDQU(from, v)
	}
	return v
}

func store(x *gen.X86, v reg.VecVirtual, to operand.Mem) {
	if x.AVX512 {
		x.VMOVDQU64(v, to)
	} else {
		x.VMOVDQU(v, to)
	}
}

// broadcast returns a new register with a constant in every word.
func broadcast(x *gen.X86, name string, word uint64) reg.VecVirtual {
	v := x.Vector()
	x.VPBROADCASTQ(x.Constant(name, word), v)
	return v
}

// byteIndex returns a new 64-byte register whose byte i is index(i).
func byteIndex(x *gen.X86, name string, index func(i int) int) reg.VecVirtual {
	words := make([]uint64, 8)
	for w := range words {
		var b [8]byte
		for i := range b {
			b[i] = byte(index(8*w + i))
		}
		words[w] = binary.LittleEndian.Uint64(b[:])
	}
	return load(x, x.Constant(name, words...))
}

// repeat runs body as many times as count says, which must be at least once.
func repeat(x *gen.X86, hint string, count reg.Register, body func()) {
	top := x.NewLabel(hint)
	x.Place(top)
	body()
	x.DECQ(count)
	x.JNZ(top)
}

// counter returns a new register that holds n.
func counter(x *gen.X86, n int) reg.Register {
	r := x.GP64()
	x.MOVQ(operand.U32(n), r)
	return r
}

// repeatNEON is repeat for arm64.
func repeatNEON(n *gen.NEON, hint, count string, body func()) {
	top := n.NewLabel(hint)
	n.Place(top)
	body()
	n.Op("SUB", "$1", count)
	n.Op("CBNZ", count, top)
}

// bytesOf names NEON register i as 16 bytes.
func bytesOf(i int) string { return gen.V(i, "B16") }
