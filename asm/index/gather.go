package index

import (
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The second half of the run filter, whose Go twin is gatherGo in index/internal/shared/table:
//
//	for each mark:
//	    for each of its lanes:
//	        write the posting's row, and advance if the word passes the second test
//
// Nothing waits for a row, so the misses of wide postings overlap. AVX-512 takes the lanes
// of a mark at once, and the others one by one.
const (
	gatherSignature = "func(dst *uint32, arena *uint32, marks *Mark, n int, probes *Probe, rowMask uint64) int"
	gatherDoc       = "is gatherGo for n marks."
)

func gatherX86(x *gen.X86) {
	x.Kernel("gather", gatherSignature, gatherDoc)
	out, arena, mark, probes, rowMask := x.Arg("dst"), x.Arg("arena"), x.Arg("marks"), x.Arg("probes"), x.Arg("rowMask")
	var rowMasks reg.VecVirtual
	if x.AVX512 {
		rowMasks = x.ZMM()
		x.VPBROADCASTD(rowMask.As32(), rowMasks)
	}
	eachX86(x, mark, x.Arg("n"), markSize, func() {
		probe, words, rows, lanes := markedProbeX86(x, mark), markedLineX86(x, mark), x.GP64(), x.GP64()
		x.ADDQ(probes, probe)
		x.ADDQ(arena, words)
		x.MOVL(gen.Mem(probe, probeRows), rows.As32())
		x.LEAQ(gen.Indexed(words, rows, 4), rows)
		if x.AVX512 {
			pass, marked, found := testAVX512(x, 1, gen.Mem(probe, 0), gen.Mem(words, 0)), x.K(), x.ZMM()
			x.KMOVW(gen.Mem(mark, 0), marked)
			x.KANDW(marked, pass, pass)
			x.VPANDD(gen.Mem(rows, 0), rowMasks, found)
			x.VPCOMPRESSD(found, pass, found) // compressing straight to memory is microcoded on Zen 4
			x.VMOVDQU32(found, gen.Mem(out, 0))
			x.KMOVW(pass, lanes.As32())
			x.POPCNTL(lanes.As32(), lanes.As32())
			x.LEAQ(gen.Indexed(out, lanes, 4), out)
			return
		}
		next, lane, value := x.NewLabel("lane"), x.GP64(), x.GP64()
		x.MOVWLZX(gen.Mem(mark, 0), lanes.As32())
		x.Place(next)
		x.TZCNTL(lanes.As32(), lane.As32())
		x.MOVL(gen.Indexed(rows, lane, 4), value.As32())
		x.ANDL(rowMask.As32(), value.As32())
		x.MOVL(value.As32(), gen.Mem(out, 0))
		x.MOVL(gen.Indexed(words, lane, 4), lane.As32())
		x.XORL(gen.Mem(probe, filterWord), lane.As32())
		x.ANDL(gen.Mem(probe, filterMasks+4), lane.As32())
		x.POPCNTL(lane.As32(), lane.As32())
		x.CMPB(gen.Mem(probe, filterBounds+2), lane.As8())
		x.SBBQ(lane, lane) // −1 if it fails
		x.LEAQ(gen.Indexed(out, lane, 4).Offset(4), out)
		x.BLSRL(lanes.As32(), lanes.As32())
		x.JNZ(next)
	})
	resultCountX86(x, out, 4)
	x.Return()
}

func gatherNEON(n *gen.NEON) {
	const (
		out, arena, mark, count, probes, rowMask = "R0", "R1", "R2", "R3", "R4", "R5"
		probe, words, rows, lanes, lane, value   = "R6", "R7", "R8", "R9", "R10", "R11"
		word, mask, bound                        = "R12", "R13", "R14"
	)
	n.Kernel("gather", gatherSignature, gatherDoc)
	for _, arg := range [][2]string{{"dst", out}, {"arena", arena}, {"marks", mark}, {"n", count}, {"probes", probes}, {"rowMask", rowMask}} {
		n.Arg(arg[0], arg[1])
	}
	eachNEON(n, mark, count, markSize, func() {
		n.Op("MOVD", gen.At(0, mark), lanes)
		markedLineNEON(n, lanes, arena, words)
		markedProbeNEON(n, lanes, probes, probe)
		n.Op("AND", gen.Imm(1<<lineWords-1), lanes)
		n.Op("LDPW", gen.At(probeRows, probe), pair(rows, word))
		n.Op("ADD", shifted(rows, 4), words, rows)
		n.Op("MOVWU", gen.At(filterMasks+4, probe), mask)
		n.Op("MOVBU", gen.At(filterBounds+2, probe), bound)

		n.MarkLoop("Gather what passes the filter", 1, "postings")
		next := n.NewLabel("lane")
		n.Place(next)
		n.Op("RBIT", lanes, lane)
		n.Op("CLZ", lane, lane)
		n.Op("MOVWU", "("+rows+")("+shifted(lane, 4)+")", value)
		n.Op("AND", rowMask, value)
		n.Op("MOVW", value, gen.At(0, out))
		n.Op("MOVWU", "("+words+")("+shifted(lane, 4)+")", value)
		n.Op("EOR", word, value)
		n.Op("AND", mask, value)
		n.Op("FMOVD", value, "F0")
		n.Op("VCNT", "V0.B8", "V0.B8")
		n.Op("VUADDLV", "V0.B8", "V0")
		n.Op("FMOVD", "F0", value)
		n.Op("CMP", bound, value)
		n.Op("CSET", "LS", value)
		n.Op("ADD", shifted(value, 4), out, out)
		n.Op("SUB", "$1", lanes, value)
		n.Op("AND", value, lanes)
		n.Op("CBNZ", lanes, next)
	})
	resultCountNEON(n, out, 4, value)
	n.Op("RET")
}
