package index

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The prefetch kernels, whose callers are in index/internal/table/prefetch.go:
//
//	buckets: for each probe, fetch directory[at]
//	runs:    for each probe, fetch the lines that the filter will read first
//	rows:    for each row, fetch base + row*stride
const (
	bucketsSignature = "func(directory *Bucket, probes *Probe, n int)"
	bucketsDoc       = "prefetches the home bucket of each of n aimed probes."
	runsSignature    = "func(arena *uint32, probes *Probe, n int)"
	runsDoc          = "prefetches the start of the run of each of n located probes."
	rowsSignature    = "func(base unsafe.Pointer, stride int, rows []uint32)"
	rowsDoc          = "prefetches the first line of each row."

	// A run gets up to runWords words, and the hardware follows from there.
	lineWords = cacheLine / 4
	runWords  = 16 * lineWords
	// On x86 each turn of the loop takes runStride lines, repeating the last if need
	// be, so that most runs take one turn and its branch is predicted.
	runStride = 4
)

func prefetchX86(x *gen.X86) {
	x.Kernel("prefetchBuckets", bucketsSignature, bucketsDoc)
	directory, probe := x.Arg("directory"), x.Arg("probes")
	eachX86(x, probe, x.Arg("n"), probeSize, func() {
		offset := x.GP64()
		x.MOVQ(gen.Mem(probe, probeAt), offset)
		x.SHLQ(operand.U8(6), offset)
		x.PREFETCHT0(indexed(directory, offset, 1))
	})
	x.RET()

	x.Kernel("prefetchRuns", runsSignature, runsDoc)
	arena, probe := x.Arg("arena"), x.Arg("probes")
	limit := x.GP64()
	x.MOVQ(operand.U32(runWords), limit)
	eachX86(x, probe, x.Arg("n"), probeSize, func() {
		line, left, more := x.GP64(), x.GP64(), x.NewLabel("more")
		alignRunX86(x, arena, probe, line, left)
		x.CMPQ(left, limit)
		x.CMOVQHI(limit, left)
		last := x.GP64()
		x.LEAQ(indexed(line, left, 4).Offset(-4), last)
		x.Place(more)
		for range runStride {
			x.CMPQ(line, last)
			x.CMOVQHI(last, line)
			x.PREFETCHT0(gen.Mem(line, 0))
			x.ADDQ(operand.U8(cacheLine), line)
		}
		x.SUBQ(operand.U8(runStride*lineWords), left)
		x.JG(more)
	})
	x.RET()

	x.Kernel("prefetchRows", rowsSignature, rowsDoc)
	base, stride, row := x.Arg("base"), x.Arg("stride"), x.Base("rows")
	eachX86(x, row, x.Len("rows"), 4, func() {
		offset := x.GP64()
		x.MOVL(gen.Mem(row, 0), offset.As32())
		x.IMULQ(stride, offset)
		x.PREFETCHT0(indexed(base, offset, 1))
	})
	x.RET()
}

func prefetchNEON(n *gen.NEON) {
	const base, item, count, address, left, limit = "R0", "R1", "R2", "R3", "R4", "R5"
	fetch := func() { n.Op("PRFM", "("+address+")", "PLDL1KEEP") }

	n.Kernel("prefetchBuckets", bucketsSignature, bucketsDoc)
	n.Arg("directory", base)
	n.Arg("probes", item)
	n.Arg("n", count)
	eachNEON(n, item, count, probeSize, func() {
		n.Op("MOVD", gen.At(probeAt, item), address)
		n.Op("ADD", address+"<<6", base, address)
		fetch()
	})
	n.Op("RET")

	n.Kernel("prefetchRuns", runsSignature, runsDoc)
	n.Arg("arena", base)
	n.Arg("probes", item)
	n.Arg("n", count)
	n.Op("MOVD", gen.Imm(runWords), limit)
	eachNEON(n, item, count, probeSize, func() {
		more := n.NewLabel("more")
		alignRunNEON(n, base, item, address, left, "R6")
		n.Op("CMP", limit, left)
		n.Op("CSEL", "HI", limit, left, left)
		n.Place(more)
		fetch()
		n.Op("ADD", gen.Imm(cacheLine), address)
		n.Op("SUBS", gen.Imm(lineWords), left)
		n.Op("BGT", more)
	})
	n.Op("RET")

	const stride = "R4"
	n.Kernel("prefetchRows", rowsSignature, rowsDoc)
	n.Arg("base", base)
	n.Arg("stride", stride)
	n.Base("rows", item)
	n.Len("rows", count)
	eachNEON(n, item, count, 4, func() {
		n.Op("MOVWU", gen.At(0, item), address)
		n.Op("MADD", stride, base, address, address)
		fetch()
	})
	n.Op("RET")
}
