package index

import (
	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The prefetch kernel, whose caller is in index/internal/shared/table/prefetch.go:
//
//	for each row, fetch base + row*stride
const (
	rowsSignature = "func(base unsafe.Pointer, stride int, rows []uint32)"
	rowsDoc       = "prefetches the first line of each row."
)

func prefetchX86(x *gen.X86) {
	x.Kernel("prefetchRows", rowsSignature, rowsDoc)
	base, stride, row := x.Arg("base"), x.Arg("stride"), x.Base("rows")
	eachX86(x, row, x.Len("rows"), 4, func() {
		offset := x.GP64()
		x.MOVL(gen.Mem(row, 0), offset.As32())
		x.IMULQ(stride, offset)
		x.PREFETCHT0(gen.Indexed(base, offset, 1))
	})
	x.RET()
}

func prefetchNEON(n *gen.NEON) {
	const base, item, count, address, stride = "R0", "R1", "R2", "R3", "R4"
	n.Kernel("prefetchRows", rowsSignature, rowsDoc)
	n.Arg("base", base)
	n.Arg("stride", stride)
	n.Base("rows", item)
	n.Len("rows", count)
	eachNEON(n, item, count, 4, func() {
		n.Op("MOVWU", gen.At(0, item), address)
		n.Op("MADD", stride, base, address, address)
		n.Op("PRFM", "("+address+")", "PLDL1KEEP")
	})
	n.Op("RET")
}
