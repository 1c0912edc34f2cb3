package kernels

// The twins of these kernels are packSignsGo and packPlaneGo in kernels/pack.go.
//
//	for each 64 values {
//		make a byte of each value, with its bit at the top
//		dst[word] = the top bits of those bytes
//	}

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	signsSignature = "func(dst *uint64, values *float32, words int)"
	signsDoc       = "packs the signs of 64 values into each of one or more words. Its twin is packSignsGo."

	planeSignature = "func(dst *uint64, values *uint8, words, plane int)"
	planeDoc       = "packs one bit of 64 values into each of one or more words. Its twin is packPlaneGo."
)

func packAVX2(x x86) {
	x.Kernel("packSigns", signsSignature, signsDoc)
	const orderedLess = operand.U8(0x11) // false for NaN, and raises nothing
	zero := x.Zero()
	// The packs work within 128-bit lanes, and this puts each four values back in order.
	order := x.Read(x.Constant("packedOrder", 4<<32, 5<<32|1, 6<<32|2, 7<<32|3))
	x.packWords(4, func(values operand.Mem) vector {
		var positive []vector
		for i := range 4 {
			positive = append(positive, x.apply(x.VCMPPS, orderedLess, values.Offset(i*x.VectorBytes()), zero))
		}
		front := x.apply(x.VPACKSSDW, positive[1], positive[0])
		back := x.apply(x.VPACKSSDW, positive[3], positive[2])
		return x.apply(x.VPERMD, x.apply(x.VPACKSSWB, back, front), order)
	})

	x.Kernel("packPlane", planeSignature, planeDoc)
	toTop, lane := x.Arg("plane"), x.XMM()
	x.XORQ(imm(7), toTop) // 7 - plane
	x.VMOVQ(toTop, lane)
	shifts := x.apply(x.VPBROADCASTD, lane)
	x.packWords(1, func(values operand.Mem) vector { return x.apply(x.VPSLLVD, shifts, x.Read(values)) })
}

// packWords writes the rest of a kernel whose values have some size. topBits
// makes the bytes of 32 values.
func (x x86) packWords(valueBytes int, topBits func(values operand.Mem) vector) {
	dst, values, words := x.Arg("dst"), x.Arg("values"), x.Arg("words")
	head := x.loop("word")
	for half := range 2 {
		bits := x.GP32()
		x.VPMOVMSKB(topBits(gen.Mem(values, half*32*valueBytes)), bits)
		x.MOVL(bits, gen.Mem(dst, 4*half))
	}
	x.ADDQ(imm(64*valueBytes), values)
	x.ADDQ(imm(8), dst)
	x.DECQ(words)
	x.JNZ(head)
	x.Return()
}

func packNEON(n neon) {
	n.Kernel("packSigns", signsSignature, signsDoc)
	n.packWords("PackSigns", 4, func(values string, offset int) int {
		positive := n.load(values, offset, 8)
		for _, v := range positive {
			n.encode(0x4ea0c800, "fcmgt v%d.4s, v%d.4s, #0.0", v, v)
		}
		return n.mergeAll("VUZP1", "B16", positive)
	})

	n.freeAll()
	n.Kernel("packPlane", planeSignature, planeDoc)
	const one = "R3"
	n.Arg("plane", scratch)
	n.Op("MOVD", gen.Imm(1), one)
	n.Op("LSL", scratch, one, one)
	bit := n.take()
	n.Op("VDUP", one, gen.V(bit, "B16"))
	n.packWords("PackPlanes, for each plane", 1, func(values string, offset int) int {
		v := n.load(values, offset, 2)[0]
		n.three("VCMTST", "B16", v, v, bit)
		return v
	})
}

// packWords writes the rest of a kernel whose values have some size. fullBytes
// makes a byte of ones or of zeros from each of 16 values. NEON cannot gather top
// bits, so each byte keeps the bit of its place, and each eight are added up.
func (n neon) packWords(name string, valueBytes int, fullBytes func(values string, offset int) int) {
	const dst, values, words = "R0", "R1", "R2"
	n.Arg("dst", dst)
	n.Arg("values", values)
	n.Arg("words", words)
	places := n.take()
	n.Op("MOVD", "$0x8040201008040201", scratch)
	n.Op("VDUP", scratch, gen.V(places, "D2"))
	n.MarkLoop(name, 64, "values")
	n.Repeat("word", words, func() {
		var quarters []int
		for i := range 4 {
			v := fullBytes(values, i*16*valueBytes)
			n.bitwise(opAnd, v, places)
			quarters = append(quarters, v)
		}
		word := n.mergeAll("VADDP", "B16", quarters)
		n.three("VADDP", "B16", word, word, word)
		n.store([]int{word}, dst, 0, 1)
		n.Op("ADD", gen.Imm(64*valueBytes), values)
		n.Op("ADD", gen.Imm(8), dst)
	})
	n.Op("RET")
}
