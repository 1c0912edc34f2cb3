package heads

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// perLine returns how many vectors a line of 64 bytes fills.
func perLine(x *gen.X86) int { return lineBytes / x.VectorBytes() }

func zeros(x *gen.X86, count int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, count)
	for i := range vectors {
		vectors[i] = x.Zero()
	}
	return vectors
}

func storeAll(x *gen.X86, vectors []reg.VecVirtual, to reg.Register) {
	for i, v := range vectors {
		x.Move(v, gen.Mem(to, i*x.VectorBytes()))
	}
}

// spread returns a vector with the same four bytes of memory in each lane.
func spread(x *gen.X86, from operand.Mem) reg.VecVirtual {
	v := x.Vector()
	x.VPBROADCASTD(from, v)
	return v
}

// spreadRegister is spread for the low half of a register.
func spreadRegister(x *gen.X86, from reg.GPVirtual) reg.VecVirtual {
	v := x.Vector()
	x.VMOVD(from.As32(), v.AsX())
	x.VPBROADCASTD(v.AsX(), v)
	return v
}

func spreadConstant(x *gen.X86, value uint32) reg.VecVirtual {
	r := x.GP64()
	x.MOVL(operand.U32(value), r.As32())
	return spreadRegister(x, r)
}

// wordOnes returns what addBytes needs on AVX2.
func wordOnes(x *gen.X86) reg.VecVirtual {
	if x.AVX512 {
		return nil
	}
	return spreadConstant(x, 0x00010001)
}

// addBytes adds four products of bytes to each lane of sum. On AVX2 two products must fit
// an int16, and the unsigned bytes are spoiled.
func addBytes(x *gen.X86, unsigned, signed, sum, ones reg.VecVirtual) {
	if x.AVX512 {
		x.VPDPBUSD(signed, unsigned, sum)
		return
	}
	x.VPMADDUBSW(signed, unsigned, unsigned)
	x.VPMADDWD(ones, unsigned, unsigned)
	x.VPADDD(unsigned, sum, sum)
}

// addWords adds two products of int16 values to each lane of sum.
func addWords(x *gen.X86, a operand.Op, b, sum reg.VecVirtual) {
	if x.AVX512 {
		x.VPDPWSSD(a, b, sum)
		return
	}
	products := x.Vector()
	x.VPMADDWD(a, b, products)
	x.VPADDD(products, sum, sum)
}

// storeSum stores the sum of a vector's 32-bit lanes, and spoils the vector.
func storeSum(x *gen.X86, v reg.VecVirtual, to operand.Mem) {
	upper := x.Vector()
	if x.AVX512 {
		x.VEXTRACTI64X4(operand.U8(1), v, upper.AsY())
		x.VPADDD(upper.AsY(), v.AsY(), v.AsY())
		x.VEXTRACTI32X4(operand.U8(1), v.AsY(), upper.AsX())
	} else {
		x.VEXTRACTI128(operand.U8(1), v, upper.AsX())
	}
	x.VPADDD(upper.AsX(), v.AsX(), v.AsX())
	for _, shuffle := range []uint8{0b1110, 0b01} {
		x.VPSHUFD(operand.U8(shuffle), v.AsX(), upper.AsX())
		x.VPADDD(upper.AsX(), v.AsX(), v.AsX())
	}
	x.VMOVD(v.AsX(), to)
}

// passes returns the length of a slice argument, shifted right.
func passes(x *gen.X86, name string, shift uint8) reg.GPVirtual {
	count := x.Len(name)
	x.SHRQ(operand.U8(shift), count)
	return count
}

func advance(x *gen.X86, pointer reg.Register, bytes int) { x.ADDQ(operand.U32(bytes), pointer) }
