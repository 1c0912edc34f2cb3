package gen

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These are the idioms that the generators of all packages share. Those for x86
// pick the instruction for the back end.

// Mem returns the x86 memory operand at an offset from base.
func Mem(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

// Indexed returns the x86 memory operand at base + index·scale.
func Indexed(base, index reg.Register, scale uint8) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: scale}
}

// Vectors returns n new registers of the back end's full width.
func (x *X86) Vectors(n int) []reg.VecVirtual {
	v := make([]reg.VecVirtual, n)
	for i := range v {
		v[i] = x.Vector()
	}
	return v
}

// Zero returns a new vector of zeros.
func (x *X86) Zero() reg.VecVirtual {
	v := x.Vector()
	if x.AVX512 {
		x.VPXORQ(v, v, v)
	} else {
		x.VPXOR(v, v, v)
	}
	return v
}

// Move copies a vector, at any alignment.
func (x *X86) Move(from, to operand.Op) {
	if x.AVX512 {
		x.VMOVDQU64(from, to)
	} else {
		x.VMOVDQU(from, to)
	}
}

// Read loads a vector into a new register.
func (x *X86) Read(from operand.Mem) reg.VecVirtual {
	v := x.Vector()
	x.Move(from, v)
	return v
}

// ReadMasked is Read of only the words in k, on AVX-512. The others are zero,
// and cannot fault.
func (x *X86) ReadMasked(from operand.Mem, k reg.OpmaskVirtual) reg.VecVirtual {
	v := x.Vector()
	x.VMOVDQU64_Z(from, k, v)
	return v
}

// FirstLanes returns an AVX-512 mask of n lanes, up to 16.
func (x *X86) FirstLanes(n reg.GPVirtual) reg.OpmaskVirtual {
	ones, k := x.GP32(), x.K()
	x.MOVL(operand.U32(0xffff), ones)
	x.BZHIL(n.As32(), ones, ones)
	x.KMOVW(ones, k)
	return k
}

// Repeat runs body as many times as count says, which must be at least once.
func (x *X86) Repeat(hint string, count reg.Register, body func()) {
	top := x.NewLabel(hint)
	x.Place(top)
	body()
	x.DECQ(count)
	x.JNZ(top)
}

// Repeat runs body as many times as register count says, which must be at least once.
func (n *NEON) Repeat(hint, count string, body func()) {
	top := n.NewLabel(hint)
	n.Place(top)
	body()
	n.Op("SUB", "$1", count)
	n.Op("CBNZ", count, top)
}

// MarkLoop names the next loop, and the work of one pass of it, for the command mca.
func (n *NEON) MarkLoop(name string, amount int, unit string) {
	n.Comment(fmt.Sprintf("Loop: %s; %d %s", name, amount, unit))
}
