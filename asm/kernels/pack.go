package kernels

// The twins of these kernels are packSignsGo and packPlaneGo in kernels/pack.go.
//
//	for each 64 values {
//		make a byte of each value, with its bit at the top
//		dst[word] = the top bits of those bytes
//	}
//
// AVX-512 needs no such bytes, as its tests give a bit for each value.

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	signsSignature = "func(dst *uint64, values *float32, words int)"
	signsDoc       = "packs the signs of 64 values into each of one or more words. Its twin is packSignsGo."

	planeSignature = "func(dst *uint64, values *uint8, words, plane int)"
	planeDoc       = "packs one bit of 64 values into each of one or more words. Its twin is packPlaneGo."

	planesSignature = "func(planes int, dst *uint64, stride int, values *uint8, words int)"
	planesDoc       = "does the work of packPlaneGo for 1 to 8 planes, which lie stride words apart."
)

// orderedLess is a predicate of VCMPPS that is false for NaN, and raises nothing.
const orderedLess = operand.U8(0x11)

func packX86(x x86) {
	x.Kernel("packSigns", signsSignature, signsDoc)
	if x.AVX512 {
		x.packWords(4, x.signsByMasks())
	} else {
		x.packWords(4, x.signsByBytes())
	}

	x.Kernel("packPlanes", planesSignature, planesDoc)
	switchX86(x, "planes", []int{4, 8, 1, 2, 3, 5, 6, 7}, func(planes int) {
		stride := x.Arg("stride")
		x.SHLQ(operand.U8(3), stride)
		stride3 := x.tripled(stride)
		storePlane := x.planeStorer(planes)
		x.packWords(1, func(dst, values operand.Mem) {
			places := fourStrides(dst, stride, stride3)
			if planes > len(places) {
				higher := x.GP64()
				x.LEAQ(dst.Idx(stride, 4), higher)
				places = append(places, fourStrides(gen.Mem(higher, 0), stride, stride3)...)
			}
			for offset := 0; offset < 64; offset += x.VectorBytes() {
				bytes := x.Read(values.Offset(offset))
				for p, place := range places[:planes] {
					storePlane(bytes, p, place.Offset(offset/8))
				}
			}
		})
	})
}

// A wordPacker packs 64 values into a word of dst.
type wordPacker func(dst, values operand.Mem)

// signsByMasks compares straight into bits, on AVX-512.
func (x x86) signsByMasks() wordPacker {
	zero := x.Zero()
	return func(dst, values operand.Mem) {
		for i := range 4 {
			positive := x.K()
			x.VCMPPS(orderedLess, values.Offset(i*x.VectorBytes()), zero, positive)
			x.KMOVW(positive, dst.Offset(2*i))
		}
	}
}

// signsByBytes narrows the results of four comparisons to bytes, on AVX2.
func (x x86) signsByBytes() wordPacker {
	zero := x.Zero()
	// The packs work within 128-bit lanes, and this puts each four values back in order.
	order := x.Read(x.Constant("packedOrder", 4<<32, 5<<32|1, 6<<32|2, 7<<32|3))
	return func(dst, values operand.Mem) {
		for half := range 2 {
			var positive []vector
			for i := range 4 {
				positive = append(positive, x.apply(x.VCMPPS, orderedLess, values.Offset((4*half+i)*x.VectorBytes()), zero))
			}
			front := x.apply(x.VPACKSSDW, positive[1], positive[0])
			back := x.apply(x.VPACKSSDW, positive[3], positive[2])
			x.storeTopBits(x.apply(x.VPERMD, x.apply(x.VPACKSSWB, back, front), order), dst.Offset(4*half))
		}
	}
}

// planeStorer returns what stores bit p of each byte, for any p below planes.
func (x x86) planeStorer(planes int) func(bytes vector, p int, dst operand.Mem) {
	if !x.AVX512 {
		return func(bytes vector, p int, dst operand.Mem) {
			x.storeTopBits(x.apply(x.VPSLLW, operand.U8(7-p), bytes), dst)
		}
	}
	var planeBits []vector
	for p := range planes {
		planeBits = append(planeBits, x.apply(x.VPBROADCASTB, x.Constant("eachBit", 0x8040201008040201).Offset(p)))
	}
	return func(bytes vector, p int, dst operand.Mem) {
		bits := x.K()
		x.VPTESTMB(planeBits[p], bytes, bits)
		x.KMOVQ(bits, dst)
	}
}

// storeTopBits stores the top bit of each byte, on AVX2.
func (x x86) storeTopBits(bytes vector, dst operand.Mem) {
	bits := x.GP32()
	x.VPMOVMSKB(bytes, bits)
	x.MOVL(bits, dst)
}

// packWords writes the rest of a kernel whose values have some size.
func (x x86) packWords(valueBytes int, pack wordPacker) {
	dst, values, words := x.Arg("dst"), x.Arg("values"), x.Arg("words")
	head := x.loop("word")
	pack(gen.Mem(dst, 0), gen.Mem(values, 0))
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
			n.Encode(0x4ea0c800, "fcmgt v%d.4s, v%d.4s, #0.0", v, v)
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
