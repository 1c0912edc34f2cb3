package kernels

// The twin of these kernels is distancesGo in kernels/distances.go.
//
//	for each group of rows { dst[row:] = popcount(op(query, codes[row:])) }
//
// The last group ends with the last row, and may overlap the one before.

import "github.com/coverlsh/coverlsh/asm/internal/gen"

const (
	distancesSignature = "func(op int, dst *uint32, query *uint64, words int, codes *uint64, rows int)"
	distancesDoc       = "counts op of the query and each row, of at least one group. Its twin is distancesGo."
)

func distancesX86(x x86) {
	x.Kernel("distances", distancesSignature, distancesDoc)
	switchX86(x, "op", rowOperations, func(op operation) {
		switchX86(x, "words", x.rowWidths(), func(words int) {
			x.newGroup(op, words).storeCounts(x.seek)
		})
	})
}

// storeCounts writes the rest of a kernel that stores the count of each row.
// seek sets codes to the address of a row.
func (g group) storeCounts(seek func(row, codes integer)) {
	x := g.x
	done := x.NewLabel("done")
	dst, codes, last, row := x.Arg("dst"), x.Arg("codes"), x.Arg("rows"), x.GP64()
	x.SUBQ(imm(x.groupRows()), last)
	x.XORQ(row, row)
	head := x.loop("group")
	x.Move(g.inOrder(g.count(codes, 0)), gen.Mem(dst, 0).Idx(row, 4))
	g.advance(codes, x.groupRows())
	x.ADDQ(imm(x.groupRows()), row)
	x.CMPQ(row, last)
	x.JLE(head)

	x.SUBQ(last, row)
	x.CMPQ(row, imm(x.groupRows()))
	x.JEQ(done)
	x.MOVQ(last, row)
	seek(row, codes)
	x.JMP(head)
	x.Place(done)
	x.Return()
}

func distancesNEON(n neon) {
	n.Kernel("distances", distancesSignature, distancesDoc)
	switchNEON(n, "op", rowOperations, func(op operation) {
		switchNEON(n, "words", rowWidths, func(words int) {
			count := n.newGroup(op, words)
			n.Arg("dst", rDst)
			n.Op("MOVD", "ZR", rRow)
			n.eachGroup("rows", func() {
				counts, low := count(), n.take()
				n.Op("VUXTL", gen.V(counts, "H4"), gen.V(low, "S4"))
				n.Op("VUXTL2", gen.V(counts, "H8"), gen.V(counts, "S4"))
				n.Op("ADD", rRow+"<<2", rDst, scratch)
				n.store([]int{low, counts}, scratch, 0, 4)
			}, func() {})
			n.Op("RET")
		})
	})
}
