package index

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The second stage of a lookup, whose Go twin is locateGo in index/internal/shared/table:
//
//	for each probe:
//	    end = min(directory[entry+1], limit); start = min(directory[entry], end)
//	    write the run's place and length over the entry, and prefetch the place & early
//
// No branch depends on the directory, so its misses overlap.
const (
	locateSignature = "func(probes *Probe, n int, directory *uint32, limit int, words int, arena *uint32, early uint64) (runs int, postings int64)"
	locateDoc       = "is locateGo for n probes."
)

func locateX86(x *gen.X86) {
	x.Kernel("locate", locateSignature, locateDoc)
	probe, directory, limit, wide, runs, postings := x.Arg("probes"), x.Arg("directory"), x.Arg("limit"), x.Arg("words"), x.GP64(), x.GP64()
	arena, early := x.Arg("arena"), x.Arg("early")
	x.DECQ(wide)
	x.XORL(runs.As32(), runs.As32())
	x.XORL(postings.As32(), postings.As32())
	eachX86(x, probe, x.Arg("n"), probeSize, func() {
		start, length, at := x.GP64(), x.GP64(), x.GP64()
		x.MOVQ(gen.Mem(probe, probeAt), start)
		x.MOVL(gen.Mem(probe, probeLeft), at.As32())
		x.MOVL(gen.Indexed(directory, start, 4).Offset(4), length.As32())
		x.MOVL(gen.Indexed(directory, start, 4), start.As32())
		x.CMPQ(length, limit)
		x.CMOVQHI(limit, length)
		x.CMPQ(start, length)
		x.CMOVQHI(length, start)
		x.ADCQ(operand.U8(0), runs)
		x.IMULQ(limit, at)
		x.ADDQ(start, at)
		x.SHLXQ(wide, at, at)
		x.SUBQ(start, length)
		x.ADDQ(length, postings)
		x.MOVQ(at, gen.Mem(probe, probeAt))
		x.ANDQ(early, at)
		x.PREFETCHT0(gen.Indexed(arena, at, 4))
		x.PREFETCHT0(gen.Indexed(arena, at, 4).Offset(cacheLine))
		x.MOVL(length.As32(), gen.Mem(probe, probeLeft))
		x.IMULQ(wide, length)
		x.MOVL(length.As32(), gen.Mem(probe, probeRows))
	})
	x.Store(runs, x.ReturnIndex(0))
	x.Store(postings, x.ReturnIndex(1))
	x.RET()
}

func locateNEON(n *gen.NEON) {
	const (
		probe, count, directory, limit, wide     = "R0", "R1", "R2", "R3", "R4"
		runs, postings, at, table, start, length = "R5", "R6", "R7", "R8", "R9", "R10"
		arena, early                             = "R11", "R12"
	)
	n.Kernel("locate", locateSignature, locateDoc)
	for _, arg := range [][2]string{{"probes", probe}, {"n", count}, {"directory", directory}, {"limit", limit}, {"words", wide}, {"arena", arena}, {"early", early}} {
		n.Arg(arg[0], arg[1])
	}
	n.Op("SUB", "$1", wide)
	n.Op("MOVD", "ZR", runs)
	n.Op("MOVD", "ZR", postings)
	n.MarkLoop("Locate", 1, "probes")
	eachNEON(n, probe, count, probeSize, func() {
		n.Op("MOVD", gen.At(probeAt, probe), at)
		n.Op("MOVWU", gen.At(probeLeft, probe), table)
		n.Op("ADD", shifted(at, 4), directory, at)
		n.Op("LDPW", gen.At(0, at), pair(start, length))
		n.Op("CMP", limit, length)
		n.Op("CSEL", "HI", limit, length, length)
		n.Op("CMP", length, start)
		n.Op("CSEL", "HI", length, start, start)
		n.Op("CINC", "LO", runs, runs)
		n.Op("MADD", limit, start, table, at)
		n.Op("LSL", wide, at)
		n.Op("MOVD", at, gen.At(probeAt, probe))
		n.Op("AND", early, at)
		n.Op("ADD", shifted(at, 4), arena, at)
		n.Op("PRFM", "("+at+")", "PLDL1KEEP")
		n.Op("PRFM", gen.At(cacheLine, at), "PLDL1KEEP")
		n.Op("SUB", start, length)
		n.Op("ADD", length, postings)
		n.Op("MUL", wide, length, start)
		n.Op("STPW", pair(length, start), gen.At(probeLeft, probe))
	})
	n.Result(0, runs)
	n.Result(1, postings)
	n.Op("RET")
}
