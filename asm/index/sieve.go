package index

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The filter of a join, whose Go twin is sieveGo in index/internal/exact/join:
//
//	load a line of 16 filter words
//	for each earlier word, from the last to the first:
//	    find the lanes where popcount((word XOR lane) AND mask) ≤ bound
//	    keep those that are in both lanes and later, and shift later by one, with its sign
//	    write place<<16 | those lanes, and advance if there is any
//
// The line stays in registers, and no branch depends on a word.
const (
	sieveSignature = "func(dst *mark, earlier *uint32, count int, line *uint32, lanes uint64, later int64, mask uint64, bound uint64) int"
	sieveDoc       = "is sieveGo for at least one earlier word."
	sieveMarkSize  = 4
)

// A wordTest emits the test of one word against the line, and returns a bit for each lane that passes.
type wordTest func(word operand.Mem) reg.GPVirtual

func sieveX86(x *gen.X86) {
	x.Kernel("sieve", sieveSignature, sieveDoc)
	prepare := wordTestAVX2
	if x.AVX512 {
		prepare = wordTestAVX512
	}
	passing := prepare(x)
	dst := x.Arg("dst")
	earlier := x.Arg("earlier")
	count := x.Arg("count")
	later := x.Arg("later")
	marks := x.GP64()
	place := x.GP64()
	x.XORL(marks.As32(), marks.As32())
	x.MOVQ(count, place)
	x.SHLQ(operand.U8(lineWords), place)
	x.Repeat("word", count, func() {
		value := x.GP64()
		lanes := passing(gen.Indexed(earlier, count, 4).Offset(-4))
		x.ANDL(later.As32(), lanes.As32())
		x.SARQ(operand.U8(1), later)
		x.SUBQ(operand.U32(1<<lineWords), place)
		x.LEAQ(gen.Indexed(place, lanes, 1), value)
		x.MOVL(value.As32(), gen.Indexed(dst, marks, sieveMarkSize))
		x.CMPQ(lanes, operand.U8(1))
		x.SBBQ(operand.I8(-1), marks) // marks + 1, unless no lane is left
	})
	x.Store(marks, x.ReturnIndex(0))
	x.Return()
}

func wordTestAVX512(x *gen.X86) wordTest {
	const atMost = operand.U8(2) // the predicate of VPCMPUD
	line := x.Read(gen.Mem(x.Arg("line"), 0))
	mask := x.ZMM()
	bound := x.ZMM()
	lanes := x.K()
	x.VPBROADCASTD(x.Arg("mask").As32(), mask)
	x.VPBROADCASTD(x.Arg("bound").As32(), bound)
	x.KMOVW(x.Arg("lanes").As32(), lanes)
	return func(word operand.Mem) reg.GPVirtual {
		differing := x.ZMM()
		pass := x.K()
		result := x.GP64()
		x.VPXORD_BCST(word, line, differing)
		x.VPANDD(mask, differing, differing)
		x.VPOPCNTD(differing, differing)
		x.VPCMPUD(atMost, bound, differing, lanes, pass)
		x.KMOVW(pass, result.As32())
		return result
	}
}

// wordTestAVX2 counts bits by looking up nibbles, into which it splits the line only once. The
// halves of the line are interleaved so that packing their sums restores the order of the lanes.
func wordTestAVX2(x *gen.X86) wordTest {
	constant := func(name string, low, high uint64) reg.VecVirtual {
		v := x.YMM()
		x.VBROADCASTI128(x.Constant(name, low, high), v)
		return v
	}
	argument := func(name string) reg.VecVirtual {
		v := x.YMM()
		x.VMOVD(x.Arg(name).As32(), v.AsX())
		x.VPBROADCASTD(v.AsX(), v)
		return v
	}
	counts := constant("nibbleCounts", 0x0302020102010100, 0x0403030203020201)
	nibble := constant("lowNibbles", 0x0f0f0f0f0f0f0f0f, 0x0f0f0f0f0f0f0f0f)
	ones := constant("byteOnes", 0x0101010101010101, 0x0101010101010101)
	lowMask := argument("mask")
	highMask := x.YMM()
	bound := argument("bound")
	x.VPSRLW(operand.U8(4), lowMask, highMask)
	x.VPAND(nibble, lowMask, lowMask)
	x.VPAND(nibble, highMask, highMask)
	x.VPBROADCASTB(bound.AsX(), bound)
	split := func(low reg.VecVirtual) (high reg.VecVirtual) {
		high = x.YMM()
		x.VPSRLW(operand.U8(4), low, high)
		x.VPAND(lowMask, low, low)
		x.VPAND(highMask, high, high)
		return high
	}
	line := x.Arg("line")
	lanes := x.Arg("lanes")
	lows := x.Vectors(2)
	highs := make([]reg.VecVirtual, 2)
	for i, low := range lows {
		x.VMOVDQU(gen.Mem(line, 16*i), low.AsX())
		x.VINSERTI128(operand.U8(1), gen.Mem(line, 32+16*i), low, low)
		highs[i] = split(low)
	}
	return func(word operand.Mem) reg.GPVirtual {
		low := x.YMM()
		x.VPBROADCASTD(word, low)
		high := split(low)
		sums := x.Vectors(2)
		for i, sum := range sums {
			other := x.YMM()
			x.VPXOR(low, lows[i], sum)
			x.VPXOR(high, highs[i], other)
			x.VPSHUFB(sum, counts, sum)
			x.VPSHUFB(other, counts, other)
			x.VPADDB(other, sum, sum)
			x.VPMADDUBSW(ones, sum, sum)
		}
		all := sums[0]
		upper := x.XMM()
		result := x.GP64()
		x.VPACKUSWB(sums[1], all, all)
		x.VPMADDUBSW(ones, all, all)
		x.VEXTRACTI128(operand.U8(1), all, upper)
		x.VPACKUSWB(upper, all.AsX(), upper)
		x.VPCMPGTB(bound.AsX(), upper, upper)
		x.VPMOVMSKB(upper, result.As32())
		x.ANDNL(lanes.As32(), result.As32(), result.As32())
		return result
	}
}

func sieveNEON(n *gen.NEON) {
	const (
		dst, earlier, count, lanes, later = "R0", "R1", "R2", "R3", "R4"
		marks, value, passing             = "R5", "R6", "R7"
		line, mask, bound, weights, word  = 0, 4, 5, 6, 7
		sums                              = 8
	)
	bytes := func(i int) string { return gen.V(i, "B16") }
	n.Kernel("sieve", sieveSignature, sieveDoc)
	for _, arg := range [][2]string{{"dst", dst}, {"earlier", earlier}, {"count", count}, {"lanes", lanes}, {"later", later}} {
		n.Arg(arg[0], arg[1])
	}
	n.Arg("line", value)
	n.Op("VLD1", "("+value+")", gen.List(line, lineVectors, "S4"))
	n.Arg("mask", value)
	n.Op("VDUP", value, gen.V(mask, "S4"))
	n.Arg("bound", value)
	n.Op("VDUP", value, bytes(bound))
	n.Op("MOVD", "$0x8040201008040201", value)
	n.Op("VDUP", value, gen.V(weights, "D2"))
	n.Op("ADD", shifted(count, 4), earlier)
	n.Op("MOVD", "ZR", marks)

	next := n.NewLabel("word")
	n.Place(next)
	n.Op("SUB", "$1", count)
	n.Op("SUB", "$4", earlier)
	n.Op("VLD1R", "("+earlier+")", gen.List(word, 1, "S4"))
	for i := range lineVectors {
		n.Op("VEOR", bytes(word), bytes(line+i), bytes(sums+i))
		n.Op("VAND", bytes(mask), bytes(sums+i), bytes(sums+i))
		n.Op("VCNT", bytes(sums+i), bytes(sums+i))
	}
	n.Op("VADDP", bytes(sums+1), bytes(sums), bytes(sums))
	n.Op("VADDP", bytes(sums+3), bytes(sums+2), bytes(sums+2))
	n.Op("VADDP", bytes(sums+2), bytes(sums), bytes(sums))
	n.Op("VUMIN", bytes(bound), bytes(sums), bytes(sums+1))
	n.Op("VCMEQ", bytes(sums+1), bytes(sums), bytes(sums))
	n.Op("VAND", bytes(weights), bytes(sums), bytes(sums))
	for range 3 { // from 16 weights to 2 bytes
		n.Op("VADDP", bytes(sums), bytes(sums), bytes(sums))
	}
	n.Op("VMOV", gen.V(sums, "H[0]"), passing)
	n.Op("AND", lanes, passing)
	n.Op("ANDS", later, passing)
	n.Op("ASR", "$1", later)
	n.Op("ORR", shifted(count, 1<<lineWords), passing, value)
	n.Op("MOVW", value, "("+dst+")("+shifted(marks, sieveMarkSize)+")")
	n.Op("CINC", "NE", marks, marks)
	n.Op("CBNZ", count, next)
	n.Result(0, marks)
	n.Op("RET")
}
