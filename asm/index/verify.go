package index

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// Verification, whose Go twin is verifyGo in index/internal/shared/verify:
//
//	for each row below count:
//	    write distance<<32 | row, and advance if distance ≤ radius
//
// No branch depends on a distance, so the misses of many rows overlap.
const (
	verifySignature = "func(dst *Hit, rows []uint32, query []uint64, codes *uint64, count int, radius int) int"
	verifyDoc       = "is verifyGo for codes of at most 16 words."
)

// unrolledWords are the widths that get straight-line POPCNT, which up to four
// words is as quick as a vector and its horizontal sum.
var unrolledWords = []int{1, 2, 3, 4}

// A distanceX86 emits the distance from the query to the code at an address.
type distanceX86 func(code reg.Register) reg.GPVirtual

func verifyX86(x *gen.X86) {
	x.Kernel("verify", verifySignature, verifyDoc)
	out, row, rows := x.Arg("dst"), x.Base("rows"), x.Len("rows")
	query, words, codes := x.Base("query"), x.Len("query"), x.Arg("codes")
	count, radius, n := x.Arg("count"), x.Arg("radius"), x.GP64()
	x.XORL(n.As32(), n.As32())

	loop := func(distance distanceX86) {
		eachX86(x, row, rows, 4, func() {
			skip, hit, code := x.NewLabel("skip"), x.GP64(), x.GP64()
			x.MOVL(gen.Mem(row, 0), hit.As32())
			x.CMPQ(hit, count)
			x.JAE(skip)
			x.MOVL(hit.As32(), gen.Indexed(out, n, 8))
			x.IMULQ(words, hit)
			x.LEAQ(gen.Indexed(codes, hit, 8), code)
			d := distance(code)
			x.MOVL(d.As32(), gen.Indexed(out, n, 8).Offset(4))
			x.CMPQ(radius, d)
			x.SBBQ(operand.I8(-1), n) // n + 1 - (radius < d)
			x.Place(skip)
		})
		x.Store(n, x.ReturnIndex(0))
		x.Return()
	}
	for _, width := range unrolledWords {
		other := x.NewLabel("other")
		x.CMPQ(words, operand.U8(width))
		x.JNE(other)
		loop(unrolledDistance(x, query, width))
		x.Place(other)
	}
	if x.AVX512 {
		loop(vectorDistance(x, query, words))
	} else {
		loop(scalarDistance(x, query, words))
	}
}

func addDiffering(x *gen.X86, a, b operand.Mem, sum reg.Register) {
	word := x.GP64()
	x.MOVQ(a, word)
	x.XORQ(b, word)
	x.POPCNTQ(word, word)
	x.ADDQ(word, sum)
}

func unrolledDistance(x *gen.X86, query reg.Register, width int) distanceX86 {
	return func(code reg.Register) reg.GPVirtual {
		sum := x.GP64()
		x.XORL(sum.As32(), sum.As32())
		for i := range width {
			addDiffering(x, gen.Mem(code, 8*i), gen.Mem(query, 8*i), sum)
		}
		return sum
	}
}

func scalarDistance(x *gen.X86, query, words reg.Register) distanceX86 {
	return func(code reg.Register) reg.GPVirtual {
		sum, i, next := x.GP64(), x.GP64(), x.NewLabel("word")
		x.XORL(sum.As32(), sum.As32())
		x.MOVQ(words, i)
		x.Place(next)
		addDiffering(x, gen.Indexed(code, i, 8).Offset(-8), gen.Indexed(query, i, 8).Offset(-8), sum)
		x.DECQ(i)
		x.JNZ(next)
		return sum
	}
}

// vectorDistance keeps the query in two vectors, and reads a code by two masked
// loads. A lane's count is at most 128, so the lanes sum as bytes.
func vectorDistance(x *gen.X86, query, words reg.Register) distanceX86 {
	masks, halves := [2]reg.OpmaskVirtual{x.K(), x.K()}, [2]reg.VecVirtual{x.ZMM(), x.ZMM()}
	lanes, zero := x.GP64(), x.XMM()
	x.MOVQ(operand.I32(-1), lanes)
	x.BZHIQ(words, lanes, lanes)
	x.KMOVW(lanes.As32(), masks[0])
	x.KSHIFTRW(operand.U8(8), masks[0], masks[1])
	x.VPXORQ(zero, zero, zero)
	for i, half := range halves {
		x.VMOVDQU64_Z(gen.Mem(query, 64*i), masks[i], half)
	}
	return func(code reg.Register) reg.GPVirtual {
		counts, bytes, sum := [2]reg.VecVirtual{x.ZMM(), x.ZMM()}, x.XMM(), x.GP64()
		for i, count := range counts {
			x.VPXORQ_Z(gen.Mem(code, 64*i), halves[i], masks[i], count)
			x.VPOPCNTQ(count, count)
		}
		x.VPADDQ(counts[0], counts[1], counts[0])
		x.VPMOVQB(counts[0], bytes)
		x.VPSADBW(zero, bytes, bytes)
		x.VMOVQ(bytes, sum)
		return sum
	}
}

// verifyNEON sums counts a byte: 16 words add at most 64 to one.
func verifyNEON(n *gen.NEON) {
	const (
		out, row, rows, query, words = "R0", "R1", "R2", "R3", "R4"
		codes, count, radius, hits   = "R5", "R6", "R7", "R8"
		hit, code, from, left, d     = "R9", "R10", "R11", "R12", "R13"
	)
	n.Kernel("verify", verifySignature, verifyDoc)
	n.Arg("dst", out)
	n.Base("rows", row)
	n.Len("rows", rows)
	n.Base("query", query)
	n.Len("query", words)
	n.Arg("codes", codes)
	n.Arg("count", count)
	n.Arg("radius", radius)
	n.Op("MOVD", "ZR", hits)
	add := func(bytes int, arrangement string) {
		n.Op("VLD1.P", gen.At(bytes, code), gen.List(0, 1, arrangement))
		n.Op("VLD1.P", gen.At(bytes, from), gen.List(1, 1, arrangement))
		n.Op("VEOR", "V0.B16", "V1.B16", "V0.B16")
		n.Op("VCNT", "V0.B16", "V0.B16")
		n.Op("VADD", "V0.B16", "V2.B16", "V2.B16")
	}
	eachNEON(n, row, rows, 4, func() {
		skip, pair, odd, sum := n.NewLabel("skip"), n.NewLabel("pair"), n.NewLabel("odd"), n.NewLabel("sum")
		n.Op("MOVWU", gen.At(0, row), hit)
		n.Op("CMP", count, hit)
		n.Op("BHS", skip)
		n.Op("MUL", words, hit, code)
		n.Op("ADD", code+"<<3", codes, code)
		n.Op("MOVD", query, from)
		n.Op("VEOR", "V2.B16", "V2.B16", "V2.B16")
		n.Op("LSR", "$1", words, left)
		n.Op("CBZ", left, odd)
		n.MarkLoop("Verify a wide code", 2, "words")
		n.Place(pair)
		add(16, "B16")
		n.Op("SUB", "$1", left)
		n.Op("CBNZ", left, pair)
		n.Op("TBZ", "$0", words, sum)
		n.Place(odd)
		add(8, "B8")
		n.Place(sum)
		n.Op("VUADDLV", "V2.B16", "V2")
		n.Op("VMOV", "V2.H[0]", d)
		n.Op("ORR", d+"<<32", hit, hit)
		n.Op("MOVD", hit, "("+out+")("+hits+"<<3)")
		n.Op("CMP", radius, d)
		n.Op("CINC", "LS", hits, hits)
		n.Place(skip)
	})
	n.Result(0, hits)
	n.Op("RET")
}
