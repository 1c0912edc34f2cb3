package index

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The first two stages of a lookup in a growing table, whose Go twins are aimBucketsGo and
// openBucketsGo in index/internal/shared/table. The first is the aim of a directory, but for
// the place that a slot leads to:
//
//	head = the table's first + slot × the words of a bucket
//	prefetch the first lines of that bucket
//
// The second reads the heads. No branch depends on them, so their misses overlap:
//
//	for each probe:
//	    write the place and number of the bucket's postings over its head
//	    write a spill, and keep it if the head counts any
//
// Both are scalar, so the AVX-512 back end calls the AVX2 kernels.
const (
	aimBucketsSignature = "func(dst *Probe, sweeps *Sweep, n int, sketches *uint64, places *shelf, arena *uint32)"
	aimBucketsDoc       = "is aimBucketsGo for n sweeps, and prefetches each bucket."

	openBucketsSignature = "func(dst *Spill, probes *Probe, n int, arena *uint32, rows uint64) (spills int, postings int64)"
	openBucketsDoc       = "is openBucketsGo for n probes."
)

// The offsets of the fields of a shelf, which starts like a place, and of a Spill, and their sizes.
const (
	shelfWords, shelfAhead, shelfSize             = 16, 24, 32
	spillProbe, spillTable, spillSteps, spillSize = 0, 4, 8, 16
)

// headStepsShift is where the steps of a head start. The postings of its bucket are counted below.
const headStepsShift = 16

func bucketX86(x *gen.X86) {
	if x.AVX512 {
		return
	}
	aimBucketsX86(x)
	openBucketsX86(x)
}

func bucketNEON(n *gen.NEON) {
	aimBucketsNEON(n)
	openBucketsNEON(n)
}

func aimBucketsX86(x *gen.X86) {
	x.Kernel("aimBuckets", aimBucketsSignature, aimBucketsDoc)
	sweepsX86(x, "arena", shelfSize, func(head, shelf, arena reg.GPVirtual) {
		x.IMULQ(gen.Mem(shelf, shelfWords), head)
		x.ADDQ(gen.Mem(shelf, placeFirst), head)
		line := x.GP64()
		lines := x.GP64()
		x.LEAQ(gen.Indexed(arena, head, 4), line)
		x.MOVL(gen.Mem(shelf, shelfAhead), lines.As32())
		x.Repeat("line", lines, func() {
			x.PREFETCHT0(gen.Mem(line, 0))
			x.ADDQ(operand.U8(cacheLine), line)
		})
	})
}

func aimBucketsNEON(n *gen.NEON) {
	n.Kernel("aimBuckets", aimBucketsSignature, aimBucketsDoc)
	sweepsNEON(n, "", "arena", shelfSize, func(head, shelf, first, arena string) {
		const words, lines, line = "R20", "R21", "R22"
		n.Op("MOVD", gen.At(shelfWords, shelf), words)
		n.Op("MOVWU", gen.At(shelfAhead, shelf), lines)
		n.Op("MADD", words, first, head, head)
		n.Op("ADD", shifted(head, 4), arena, line)
		n.Repeat("line", lines, func() {
			n.Op("PRFM", "("+line+")", "PLDL1KEEP")
			n.Op("ADD", gen.Imm(cacheLine), line)
		})
	})
}

func openBucketsX86(x *gen.X86) {
	x.Kernel("openBuckets", openBucketsSignature, openBucketsDoc)
	out := x.Arg("dst")
	probe := x.Arg("probes")
	arena := x.Arg("arena")
	rows := x.Arg("rows")
	number := x.GP64()
	postings := x.GP64()
	x.XORL(number.As32(), number.As32())
	x.XORL(postings.As32(), postings.As32())
	eachX86(x, probe, x.Arg("n"), probeSize, func() {
		at := x.GP64()
		head := x.GP64()
		table := x.GP64()
		length := x.GP64()
		x.MOVQ(gen.Mem(probe, probeAt), at)
		x.MOVL(gen.Indexed(arena, at, 4), head.As32())
		x.MOVL(gen.Mem(probe, probeLeft), table.As32())
		x.MOVWLZX(head.As16(), length.As32())
		x.INCQ(at)
		x.MOVQ(at, gen.Mem(probe, probeAt))
		x.MOVL(length.As32(), gen.Mem(probe, probeLeft))
		x.MOVL(rows.As32(), gen.Mem(probe, probeRows))
		x.ADDQ(length, postings)

		x.SHRL(operand.U8(headStepsShift), head.As32())
		x.MOVL(number.As32(), gen.Mem(out, spillProbe))
		x.MOVL(table.As32(), gen.Mem(out, spillTable))
		x.MOVL(head.As32(), gen.Mem(out, spillSteps))
		advanceIfX86(x, head, out, spillSize)
		x.INCQ(number)
	})
	resultCountX86(x, out, spillSize)
	x.Store(postings, x.ReturnIndex(1))
	x.RET()
}

func openBucketsNEON(n *gen.NEON) {
	const (
		out, probe, count, arena, rows = "R0", "R1", "R2", "R3", "R4"
		number, postings               = "R5", "R6"
		at, head, table, length        = "R7", "R8", "R9", "R10"
	)
	n.Kernel("openBuckets", openBucketsSignature, openBucketsDoc)
	for _, arg := range [][2]string{{"dst", out}, {"probes", probe}, {"n", count}, {"arena", arena}, {"rows", rows}} {
		n.Arg(arg[0], arg[1])
	}
	n.Op("MOVD", "ZR", number)
	n.Op("MOVD", "ZR", postings)
	eachNEON(n, probe, count, probeSize, func() {
		n.Op("MOVD", gen.At(probeAt, probe), at)
		n.Op("MOVWU", "("+arena+")("+shifted(at, 4)+")", head)
		n.Op("MOVWU", gen.At(probeLeft, probe), table)
		n.Op("AND", gen.Imm(1<<headStepsShift-1), head, length)
		n.Op("ADD", "$1", at)
		n.Op("MOVD", at, gen.At(probeAt, probe))
		n.Op("STPW", pair(length, rows), gen.At(probeLeft, probe))
		n.Op("ADD", length, postings)

		n.Op("LSR", gen.Imm(headStepsShift), head)
		n.Op("STPW", pair(number, table), gen.At(spillProbe, out))
		n.Op("MOVW", head, gen.At(spillSteps, out))
		advanceIfNEON(n, head, out, spillSize)
		n.Op("ADD", "$1", number)
	})
	resultCountNEON(n, out, spillSize, at)
	n.Result(1, postings)
	n.Op("RET")
}
