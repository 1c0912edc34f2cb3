package index

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The run filter, whose Go twin is filterGo in index/internal/table:
//
//	for each probe:
//	    for each cache line, of 16 words, that has filter words of its run:
//	        d = words XOR probe.Word
//	        pass = popcount(d) ≤ Bound and popcount(d AND Inner) ≤ InnerBound
//	        for each lane that passes and is within the run: append its row
//
// Whole lines reach before and past the run, at most into the arena's padding, but
// fetch no line that the run does not need. Rows are touched only where a lane passes.
const (
	filterSignature = "func(dst *uint32, arena *uint32, probes *Probe, n int) int"
	filterDoc       = "is filterGo for n probes."
	filterLanes     = 16
)

// A filterTest holds one probe's filter, in every lane.
type filterTest struct{ word, bound, inner, innerBound reg.VecVirtual }

func filterX86(x *gen.X86) {
	x.Kernel("filter", filterSignature, filterDoc)
	out, arena, probe := x.Arg("dst"), x.Arg("arena"), x.Arg("probes")
	step := filterStepAVX512
	if !x.AVX512 {
		step = filterStepAVX2(x)
	}
	eachX86(x, probe, x.Arg("n"), probeSize, func() {
		broadcast := func(field int) reg.VecVirtual {
			v := x.Vector()
			x.VPBROADCASTD(gen.Mem(probe, field), v)
			return v
		}
		test := filterTest{broadcast(probeWord), broadcast(probeBound), broadcast(probeInner), broadcast(probeInnerBound)}
		words, left, length, started := x.GP64(), x.GP64(), x.GP64(), x.GP64()
		before := alignRunX86(x, arena, probe, words, left)
		x.MOVL(operand.U32(math.MaxUint32), started.As32())
		x.SHLXL(before.As32(), started.As32(), started.As32())
		x.MOVL(gen.Mem(probe, probeLength), length.As32())

		block, none := x.NewLabel("block"), x.NewLabel("none")
		x.Place(block)
		step(x, test, filterCursor{out, words, left, length, started}, none)
		x.Place(none)
		x.MOVL(operand.U32(math.MaxUint32), started.As32())
		x.ADDQ(operand.U8(4*filterLanes), words)
		x.SUBQ(operand.U8(filterLanes), left)
		x.JG(block)
	})
	x.SUBQ(x.Arg("dst"), out)
	x.SHRQ(operand.U8(2), out)
	x.Store(out, x.ReturnIndex(0))
	x.Return()
}

// alignRunX86 points words at the line in which a probe's run starts, sets left to
// the words from there to its end, and returns how many come before it.
func alignRunX86(x *gen.X86, arena, probe reg.Register, words, left reg.GPVirtual) reg.GPVirtual {
	before := x.GP64()
	x.MOVQ(gen.Mem(probe, probeAt), words)
	x.MOVL(words.As32(), before.As32())
	x.ANDL(operand.U8(filterLanes-1), before.As32())
	x.SUBQ(before, words)
	x.LEAQ(indexed(arena, words, 4), words)
	x.MOVL(gen.Mem(probe, probeLeft), left.As32())
	x.ADDQ(before, left)
	return before
}

// alignRunNEON is alignRunX86 for arm64.
func alignRunNEON(n *gen.NEON, arena, probe, words, left, before string) {
	n.Op("MOVD", gen.At(probeAt, probe), words)
	n.Op("AND", gen.Imm(filterLanes-1), words, before)
	n.Op("SUB", before, words)
	n.Op("ADD", words+"<<2", arena, words)
	n.Op("MOVWU", gen.At(probeLeft, probe), left)
	n.Op("ADD", before, left)
}

// In a filterCursor, started has a bit for each lane that is not before the run.
type filterCursor struct{ out, words, left, length, started reg.GPVirtual }

// dropOutside clears the bits of lanes outside the run, and jumps if none is left.
func (c filterCursor) dropOutside(x *gen.X86, lanes reg.GPVirtual, none operand.LabelRef) {
	count := x.GP64()
	x.MOVQ(operand.U32(filterLanes), count)
	x.CMPQ(c.left, count)
	x.CMOVQLT(c.left, count)
	x.ANDL(c.started.As32(), lanes.As32())
	x.BZHIL(count.As32(), lanes.As32(), lanes.As32())
	x.JZ(none)
}

func filterStepAVX512(x *gen.X86, t filterTest, c filterCursor, none operand.LabelRef) {
	const atMost = operand.U8(2) // the predicate of VPCMPUD
	differing, count, pass, lanes := x.ZMM(), x.ZMM(), x.K(), x.GP64()
	x.VPXORD(gen.Mem(c.words, 0), t.word, differing)
	x.VPOPCNTD(differing, count)
	x.VPCMPUD(atMost, t.bound, count, pass)
	x.VPANDD(t.inner, differing, differing)
	x.VPOPCNTD(differing, count)
	x.VPCMPUD(atMost, t.innerBound, count, pass, pass)
	x.KMOVW(pass, lanes.As32())
	c.dropOutside(x, lanes, none)

	// Compressing straight to memory is microcoded on Zen 4.
	rows := x.ZMM()
	x.KMOVW(lanes.As32(), pass)
	x.VMOVDQU32(indexed(c.words, c.length, 4), rows)
	x.VPCOMPRESSD(rows, pass, rows)
	x.VMOVDQU32(rows, gen.Mem(c.out, 0))
	x.POPCNTL(lanes.As32(), lanes.As32())
	x.LEAQ(indexed(c.out, lanes, 4), c.out)
}

// filterStepAVX2 loads the constants of a popcount by nibble look-up, and returns
// the step that uses them. It tests the inner bound only where the outer one
// passes some lane, as each count costs eight instructions.
func filterStepAVX2(x *gen.X86) func(*gen.X86, filterTest, filterCursor, operand.LabelRef) {
	constant := func(name string, low, high uint64) reg.VecVirtual {
		v := x.YMM()
		x.VBROADCASTI128(x.Constant(name, low, high), v)
		return v
	}
	counts := constant("nibbleCounts", 0x0302020102010100, 0x0403030203020201)
	nibble := constant("lowNibbles", 0x0f0f0f0f0f0f0f0f, 0x0f0f0f0f0f0f0f0f)
	byteOnes := constant("byteOnes", 0x0101010101010101, 0x0101010101010101)
	wordOnes := constant("wordOnes", 0x0001000100010001, 0x0001000100010001)

	// over returns a bit for each of 16 lanes that has more set bits than bound.
	over := func(halves [2]reg.VecVirtual, bound reg.VecVirtual) reg.GPVirtual {
		var bits [2]reg.GPVirtual
		for i, v := range halves {
			low, high := x.YMM(), x.YMM()
			x.VPSRLW(operand.U8(4), v, high)
			x.VPAND(nibble, v, low)
			x.VPAND(nibble, high, high)
			x.VPSHUFB(low, counts, low)
			x.VPSHUFB(high, counts, high)
			x.VPADDB(low, high, low)
			x.VPMADDUBSW(byteOnes, low, low)
			x.VPMADDWD(wordOnes, low, low)
			x.VPCMPGTD(bound, low, low)
			bits[i] = x.GP64()
			x.VMOVMSKPS(low, bits[i].As32())
		}
		x.SHLL(operand.U8(8), bits[1].As32())
		x.ORL(bits[1].As32(), bits[0].As32())
		return bits[0]
	}
	return func(x *gen.X86, t filterTest, c filterCursor, none operand.LabelRef) {
		differing := [2]reg.VecVirtual{x.YMM(), x.YMM()}
		for i, v := range differing {
			x.VPXOR(gen.Mem(c.words, 32*i), t.word, v)
		}
		lanes := over(differing, t.bound)
		x.NOTL(lanes.As32())
		c.dropOutside(x, lanes, none)
		for _, v := range differing {
			x.VPAND(t.inner, v, v)
		}
		x.ANDNL(lanes.As32(), over(differing, t.innerBound).As32(), lanes.As32())
		x.JZ(none)

		emit, row := x.NewLabel("emit"), x.GP64()
		x.Place(emit)
		x.TZCNTL(lanes.As32(), row.As32())
		x.ADDQ(c.length, row)
		x.MOVL(indexed(c.words, row, 4), row.As32())
		x.MOVL(row.As32(), gen.Mem(c.out, 0))
		x.ADDQ(operand.U8(4), c.out)
		x.BLSRL(lanes.As32(), lanes.As32())
		x.JNZ(emit)
	}
}

// filterNEON counts bits a byte, and two rounds of pairwise sums leave the counts
// of 16 words in the 16 bytes of one vector.
func filterNEON(n *gen.NEON) {
	const (
		out, arena, probe, count         = "R0", "R1", "R2", "R3"
		words, left, length, lanes       = "R4", "R5", "R6", "R7"
		scratch, other, sixteen, started = "R8", "R9", "R10", "R11"
		word, bound, inner, innerBound   = 16, 17, 18, 19
		weights                          = 20
	)
	b := func(v int) string { return gen.V(v, "B16") }
	// within leaves 0xff in the bytes of vector sum whose word, of the four
	// vectors from 0, has at most limit bits set.
	within := func(sum, limit int) {
		for i := range 4 {
			n.Op("VCNT", b(i), b(4+i))
		}
		n.Op("VADDP", b(5), b(4), b(4))
		n.Op("VADDP", b(7), b(6), b(6))
		n.Op("VADDP", b(6), b(4), b(sum))
		n.Op("VUMIN", b(limit), b(sum), b(4))
		n.Op("VCMEQ", b(4), b(sum), b(sum))
	}
	n.Kernel("filter", filterSignature, filterDoc)
	n.Arg("dst", out)
	n.Arg("arena", arena)
	n.Arg("probes", probe)
	n.Arg("n", count)
	n.Op("MOVD", gen.Imm(filterLanes), sixteen)
	n.Op("MOVD", "$0x8040201008040201", scratch)
	n.Op("VDUP", scratch, gen.V(weights, "D2"))
	eachNEON(n, probe, count, probeSize, func() {
		for _, field := range []struct {
			offset, vector int
			lanes          string
		}{{probeWord, word, "S4"}, {probeBound, bound, "B16"}, {probeInner, inner, "S4"}, {probeInnerBound, innerBound, "B16"}} {
			n.Op("MOVWU", gen.At(field.offset, probe), scratch)
			n.Op("VDUP", scratch, gen.V(field.vector, field.lanes))
		}
		alignRunNEON(n, arena, probe, words, left, scratch)
		n.Op("MOVD", "$-1", started)
		n.Op("LSL", scratch, started, started)
		n.Op("MOVWU", gen.At(probeLength, probe), length)

		block, emit, none := n.NewLabel("block"), n.NewLabel("emit"), n.NewLabel("none")
		n.Place(block)
		n.Op("VLD1", "("+words+")", gen.List(0, 4, "B16"))
		for i := range 4 {
			n.Op("VEOR", b(word), b(i), b(i))
		}
		within(8, bound)
		n.Op("VADDP", b(8), b(8), b(9))
		n.Op("VMOV", gen.V(9, "D[0]"), lanes)
		n.Op("CBZ", lanes, none)

		for i := range 4 {
			n.Op("VAND", b(inner), b(i), b(i))
		}
		within(9, innerBound)
		n.Op("VAND", b(9), b(8), b(8))
		n.Op("VAND", b(weights), b(8), b(8))
		for range 3 {
			n.Op("VADDP", b(8), b(8), b(8))
		}
		n.Op("VMOV", gen.V(8, "H[0]"), lanes)
		n.Op("CMP", sixteen, left)
		n.Op("CSEL", "LT", left, sixteen, scratch)
		n.Op("MOVD", "$-1", other)
		n.Op("LSL", scratch, other, other)
		n.Op("BIC", other, lanes, lanes)
		n.Op("AND", started, lanes)
		n.Op("CBZ", lanes, none)

		n.Place(emit)
		n.Op("RBIT", lanes, scratch)
		n.Op("CLZ", scratch, scratch)
		n.Op("ADD", length, scratch)
		n.Op("MOVWU", "("+words+")("+scratch+"<<2)", scratch)
		n.Op("MOVW.P", scratch, gen.At(4, out))
		n.Op("SUB", "$1", lanes, scratch)
		n.Op("AND", scratch, lanes)
		n.Op("CBNZ", lanes, emit)

		n.Place(none)
		n.Op("MOVD", "$-1", started)
		n.Op("ADD", gen.Imm(4*filterLanes), words)
		n.Op("SUBS", gen.Imm(filterLanes), left)
		n.Op("BGT", block)
	})
	n.Arg("dst", scratch)
	n.Op("SUB", scratch, out)
	n.Op("LSR", "$2", out)
	n.Result(0, out)
	n.Op("RET")
}
