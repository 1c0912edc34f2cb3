package index

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The first half of the run filter, whose Go twin is markGo in index/internal/shared/table:
//
//	for each probe, while the postings stay within limit:
//	    for each cache line, of 16 words, that has filter words of its run:
//	        list a mark of the line, the probe, and the lanes within the run
//	for each mark, prefetch its line
//	for each mark:
//	    clear the lanes where popcount((word XOR Word) AND Masks[0]) > Bounds[0]
//	    keep the mark if it has a lane left
//
// The list takes the lengths of runs, which cannot be predicted, out of the other loops.
// Prefetches that miss the TLB stall the core, so they go out together and stall it once.
// Whole lines reach before and past a run, at most into the arena's padding.
const (
	markSignature = "func(dst *Mark, arena *uint32, probes *Probe, n int, limit int) (marks int, done int, postings int)"
	markDoc       = "is markGo for n probes, of which there is at least one."

	// The list is written listStep marks at a time, so that most runs take one step.
	listStep = 8
)

func filterX86(x *gen.X86) {
	markX86(x)
	gatherX86(x)
}

func filterNEON(n *gen.NEON) {
	markNEON(n)
	gatherNEON(n)
}

// A lineTest emits a probe's first test of a line, and returns a bit for each word that passes.
type lineTest func(probe, line operand.Mem) reg.GPVirtual

func markX86(x *gen.X86) {
	x.Kernel("mark", markSignature, markDoc)
	end := listLinesX86(x)
	arena, probes, mark, out, ahead := x.Arg("arena"), x.Arg("probes"), x.Arg("dst"), x.Arg("dst"), x.Arg("dst")
	test := firstTestAVX2
	if x.AVX512 {
		test = firstTestAVX512
	}
	passing := test(x)
	prefetch := func() {
		x.PREFETCHT0(gen.Indexed(arena, markedLineX86(x, ahead), 1))
		x.ADDQ(operand.U8(markSize), ahead)
	}
	keep := func() {
		value, probe := x.GP64(), markedProbeX86(x, mark)
		x.MOVQ(gen.Mem(mark, 0), value)
		lanes := passing(gen.Indexed(probes, probe, 1), gen.Indexed(arena, markedLineX86(x, mark), 1))
		x.ANDL(value.As32(), lanes.As32())
		x.ANDQ(operand.I32(-1<<lineWords), value)
		x.ORQ(lanes, value)
		x.MOVQ(value, gen.Mem(out, 0))
		advanceIfX86(x, lanes, out, markSize)
		x.ADDQ(operand.U8(markSize), mark)
	}
	whileBelowX86(x, ahead, end, prefetch)
	whileBelowX86(x, mark, end, keep)
	resultCountX86(x, out, markSize)
	x.Return()
}

// listLinesX86 writes the list, stores the results done and postings, and returns the list's end.
func listLinesX86(x *gen.X86) reg.GPVirtual {
	out, probe, end, room, ones := x.Arg("dst"), x.Arg("probes"), x.Arg("n"), x.Arg("limit"), x.GP64()
	const line, allLanes = 1 << markLineShift, 1<<lineWords - 1
	firstFour, half, nextProbe := x.YMM(), x.YMM(), x.YMM() // of the marks of a run in line 0
	x.VMOVDQU(x.Constant("firstMarks", allLanes, line+allLanes, 2*line+allLanes, 3*line+allLanes), firstFour)
	x.VPBROADCASTQ(x.Constant("halfStep", listStep/2*line), half)
	x.VPBROADCASTQ(x.Constant("nextProbe", 1<<markProbeShift), nextProbe)
	x.MOVL(operand.U32(allLanes), ones.As32())
	x.SHLQ(operand.U8(log2(probeSize)), end)
	x.ADDQ(probe, end)

	next, more, full := x.NewLabel("probe"), x.NewLabel("more"), x.NewLabel("full")
	length, before, last, lines, written, marks := x.GP64(), x.GP64(), x.GP64(), x.GP64(), x.GP64(), x.YMM()
	x.Place(next)
	x.MOVL(gen.Mem(probe, probeLeft), length.As32())
	x.CMPQ(length, room)
	x.JA(full)
	x.SUBQ(length, room)
	x.VPBROADCASTQ(gen.Mem(probe, probeAt), marks)
	x.VPSRLQ(operand.U8(log2(lineWords)), marks, marks)
	x.VPSLLQ(operand.U8(markLineShift), marks, marks)
	x.VPADDQ(firstFour, marks, marks)
	x.VPADDQ(nextProbe, firstFour, firstFour)
	x.MOVL(gen.Mem(probe, probeAt), before.As32())
	x.ANDL(operand.U8(lineWords-1), before.As32())
	// An empty run is written as if it had a posting, and does not advance.
	x.CMPQ(length, operand.U8(1))
	x.LEAQ(gen.Indexed(before, length, 1).Offset(-1), last)
	x.ADCQ(operand.U8(0), last) // the last word, from the start of the first line
	x.MOVQ(last, lines)
	x.SHRQ(operand.U8(log2(lineWords)), lines)
	x.XORL(written.As32(), written.As32())
	x.Place(more)
	for i := range 2 {
		x.VMOVDQU(marks, gen.Indexed(out, written, markSize).Offset(32*i))
		x.VPADDQ(half, marks, marks)
	}
	x.ADDQ(operand.U8(listStep), written)
	x.CMPQ(written, lines)
	x.JBE(more)

	// The last line loses the lanes after the run, and then the first those before it.
	x.NOTL(last.As32())
	x.ANDL(operand.U8(lineWords-1), last.As32())
	x.SHRXL(last.As32(), ones.As32(), last.As32())
	x.MOVW(last.As16(), gen.Indexed(out, lines, markSize))
	x.SHLXL(before.As32(), ones.As32(), before.As32())
	x.ANDW(before.As16(), gen.Mem(out, 0))
	x.CMPQ(length, operand.U8(1))
	x.SBBQ(operand.I8(-1), lines) // lines + 1, unless the run is empty
	x.LEAQ(gen.Indexed(out, lines, markSize), out)

	x.ADDQ(operand.U8(probeSize), probe)
	x.CMPQ(probe, end)
	x.JB(next)
	x.Place(full)
	x.SUBQ(x.Arg("probes"), probe)
	x.SHRQ(operand.U8(log2(probeSize)), probe)
	x.Store(probe, x.ReturnIndex(1))
	postings := x.Arg("limit")
	x.SUBQ(room, postings)
	x.Store(postings, x.ReturnIndex(2))
	return out
}

// markedLineX86 returns the offset in bytes of a mark's line.
func markedLineX86(x *gen.X86, mark reg.Register) reg.GPVirtual {
	offset := x.GP64()
	x.MOVQ(gen.Mem(mark, 0), offset)
	x.SHRQ(operand.U8(markLineShift), offset)
	x.SHLQ(operand.U8(log2(cacheLine)), offset)
	return offset
}

// markedProbeX86 returns the offset in bytes of a mark's probe.
func markedProbeX86(x *gen.X86, mark reg.Register) reg.GPVirtual {
	offset := x.GP64()
	x.MOVBLZX(gen.Mem(mark, markProbeShift/8), offset.As32())
	x.SHLL(operand.U8(log2(probeSize)), offset.As32())
	return offset
}

// testAVX512 returns a bit for each word of a line that passes one of a probe's tests.
func testAVX512(x *gen.X86, test int, probe, line operand.Mem) reg.OpmaskVirtual {
	const (
		xorThenAnd = operand.U8(0x48) // the table of VPTERNLOGD for (a XOR c) AND b
		atMost     = operand.U8(2)    // the predicate of VPCMPUD
	)
	differing, mask, bound, pass := x.Read(line), x.ZMM(), x.ZMM(), x.K()
	x.VPBROADCASTD(probe.Offset(filterMasks+4*test), mask)
	x.VPBROADCASTW(probe.Offset(filterBounds+2*test), bound)
	x.VPSRLD(operand.U8(16), bound, bound)
	x.VPTERNLOGD_BCST(xorThenAnd, probe.Offset(filterWord), mask, differing)
	x.VPOPCNTD(differing, differing)
	x.VPCMPUD(atMost, bound, differing, pass)
	return pass
}

func firstTestAVX512(x *gen.X86) lineTest {
	return func(probe, line operand.Mem) reg.GPVirtual {
		lanes := x.GP64()
		x.KMOVW(testAVX512(x, 0, probe, line), lanes.As32())
		return lanes
	}
}

// firstTestAVX2 counts bits by looking up nibbles. Two rounds of sums and packs then leave
// the counts of 16 words in the bytes of half a vector, and a shuffle restores their order.
func firstTestAVX2(x *gen.X86) lineTest {
	constant := func(name string, low, high uint64) reg.VecVirtual {
		v := x.YMM()
		x.VBROADCASTI128(x.Constant(name, low, high), v)
		return v
	}
	counts := constant("nibbleCounts", 0x0302020102010100, 0x0403030203020201)
	nibble := constant("lowNibbles", 0x0f0f0f0f0f0f0f0f, 0x0f0f0f0f0f0f0f0f)
	ones := constant("byteOnes", 0x0101010101010101, 0x0101010101010101)
	order := x.YMM()
	x.VPMOVZXBD(x.Constant("packedOrder", 0x05010400), order)
	return func(probe, line operand.Mem) reg.GPVirtual {
		word, mask, bound, lanes := x.YMM(), x.YMM(), x.XMM(), x.GP64()
		x.VPBROADCASTD(probe.Offset(filterWord), word)
		x.VPBROADCASTD(probe.Offset(filterMasks), mask)
		x.VPBROADCASTB(probe.Offset(filterBounds), bound)
		halves := x.Vectors(2)
		for i, low := range halves {
			high := x.YMM()
			x.VPXOR(line.Offset(32*i), word, low)
			x.VPAND(mask, low, low)
			x.VPSRLW(operand.U8(4), low, high)
			x.VPAND(nibble, low, low)
			x.VPAND(nibble, high, high)
			x.VPSHUFB(low, counts, low)
			x.VPSHUFB(high, counts, high)
			x.VPADDB(high, low, low)
			x.VPMADDUBSW(ones, low, low)
		}
		sums := halves[0]
		x.VPACKUSWB(halves[1], sums, sums)
		x.VPMADDUBSW(ones, sums, sums)
		x.VPACKUSWB(sums, sums, sums)
		x.VPERMD(sums, order, sums)
		x.VPCMPGTB(bound, sums.AsX(), sums.AsX())
		x.VPMOVMSKB(sums.AsX(), lanes.As32())
		x.XORL(operand.U32(1<<lineWords-1), lanes.As32())
		return lanes
	}
}

// markNEON counts bits a byte, and two rounds of pairwise sums leave the counts
// of 16 words in the 16 bytes of one vector.
func markNEON(n *gen.NEON) {
	const (
		end, arena, probes, mark, out, ahead, lead = "R0", "R1", "R2", "R3", "R4", "R5", "R6"
		value, probe, line, lanes                  = "R7", "R8", "R9", "R10"
		word, mask, bound, weights                 = 16, 17, 18, 19
	)
	b := func(v int) string { return gen.V(v, "B16") }
	n.Kernel("mark", markSignature, markDoc)
	listLinesNEON(n, end)
	for _, arg := range [][2]string{{"arena", arena}, {"probes", probes}, {"dst", mark}, {"dst", out}, {"dst", ahead}} {
		n.Arg(arg[0], arg[1])
	}
	n.Op("MOVD", "$0x8040201008040201", value)
	n.Op("VDUP", value, gen.V(weights, "D2"))
	prefetch := func() {
		n.Op("MOVD.P", gen.At(markSize, ahead), value)
		markedLineNEON(n, value, arena, line)
		n.Op("PRFM", "("+line+")", "PLDL1KEEP")
	}
	keep := func() {
		n.Op("MOVD.P", gen.At(markSize, mark), value)
		markedLineNEON(n, value, arena, line)
		markedProbeNEON(n, value, probes, probe)
		n.Op("VLD1", "("+line+")", gen.List(0, 4, "B16"))
		n.Op("LDPW", gen.At(filterWord, probe), pair(line, lanes))
		n.Op("MOVBU", gen.At(filterBounds, probe), probe)
		n.Op("VDUP", line, gen.V(word, "S4"))
		n.Op("VDUP", lanes, gen.V(mask, "S4"))
		n.Op("VDUP", probe, b(bound))
		for i := range 4 {
			n.Op("VEOR", b(word), b(i), b(i))
			n.Op("VAND", b(mask), b(i), b(i))
			n.Op("VCNT", b(i), b(i))
		}
		n.Op("VADDP", b(1), b(0), b(0))
		n.Op("VADDP", b(3), b(2), b(2))
		n.Op("VADDP", b(2), b(0), b(0))
		n.Op("VUMIN", b(bound), b(0), b(1))
		n.Op("VCMEQ", b(1), b(0), b(0))
		n.Op("VAND", b(weights), b(0), b(0))
		for range 3 {
			n.Op("VADDP", b(0), b(0), b(0))
		}
		n.Op("VMOV", gen.V(0, "H[0]"), lanes)
		n.Op("AND", value, lanes)
		n.Op("BFI", "$0", lanes, gen.Imm(lineWords), value)
		n.Op("MOVD", value, gen.At(0, out))
		advanceIfNEON(n, lanes, out, markSize)
	}
	whileBelowNEON(n, ahead, end, prefetch)
	n.MarkLoop("Filter", lineWords, "postings")
	whileBelowNEON(n, mark, end, keep)
	resultCountNEON(n, out, markSize, value)
	n.Op("RET")
}

// listLinesNEON is listLinesX86 for arm64, a line at a time. It leaves the end in out, which is R0.
func listLinesNEON(n *gen.NEON, out string) {
	const (
		probe, count, room, index, ones, step = "R1", "R2", "R3", "R4", "R5", "R6"
		base, left, lanes, scratch            = "R7", "R8", "R9", "R10"
	)
	for _, arg := range [][2]string{{"dst", out}, {"probes", probe}, {"n", count}, {"limit", room}} {
		n.Arg(arg[0], arg[1])
	}
	n.Op("MOVD", "ZR", index)
	n.Op("MOVD", gen.Imm(1<<lineWords-1), ones)
	n.Op("MOVD", gen.Imm(1<<markLineShift), step)

	next, more, empty, full := n.NewLabel("probe"), n.NewLabel("more"), n.NewLabel("empty"), n.NewLabel("full")
	n.Place(next)
	n.Op("MOVWU", gen.At(probeLeft, probe), left)
	n.Op("CMP", room, left)
	n.Op("BHI", full)
	n.Op("CBZ", left, empty)
	n.Op("SUB", left, room)
	n.Op("MOVD", gen.At(probeAt, probe), base)
	n.Op("AND", gen.Imm(lineWords-1), base, scratch)
	n.Op("ADD", scratch, left)
	n.Op("LSL", scratch, ones, lanes)
	n.Op("AND", ones, lanes)
	n.Op("SUB", scratch, base)
	n.Op("LSL", gen.Imm(markLineShift-log2(lineWords)), base)
	n.Op("ORR", shifted(index, 1<<markProbeShift), base, base)
	n.Place(more)
	n.Op("LSL", left, ones, scratch)
	n.Op("SUBS", gen.Imm(lineWords), left)
	n.Op("CSEL", "LT", scratch, "ZR", scratch)
	n.Op("BIC", scratch, lanes)
	n.Op("ORR", base, lanes)
	n.Op("MOVD.P", lanes, gen.At(markSize, out))
	n.Op("MOVD", ones, lanes)
	n.Op("ADD", step, base)
	n.Op("BGT", more)
	n.Place(empty)
	n.Op("ADD", gen.Imm(probeSize), probe)
	n.Op("ADD", "$1", index)
	n.Op("CMP", count, index)
	n.Op("BLO", next)
	n.Place(full)
	n.Result(1, index)
	n.Arg("limit", scratch)
	n.Op("SUB", room, scratch)
	n.Result(2, scratch)
}

// markedLineNEON sets line to the address of the line of a mark's value.
func markedLineNEON(n *gen.NEON, value, arena, line string) {
	n.Op("LSR", gen.Imm(markLineShift), value, line)
	n.Op("ADD", shifted(line, cacheLine), arena, line)
}

// markedProbeNEON sets probe to the address of the probe of a mark's value.
func markedProbeNEON(n *gen.NEON, value, probes, probe string) {
	n.Op("UBFX", gen.Imm(markProbeShift), value, gen.Imm(markLineShift-markProbeShift), probe)
	n.Op("ADD", shifted(probe, probeSize), probes, probe)
}
