package kernels

// distancesX86 writes the twin of distancesGo:
//
//	for each group of rows { dst[row:] = popcount(op(query, codes[row:])) }
//
// The last group ends with the last row, and may overlap the one before.
func distancesX86(x x86) {
	x.Kernel("distances", distancesSignature, distancesDoc)
	switchX86(x, "op", rowOperations, func(op operation) {
		switchX86(x, "words", rowWidths, func(words int) {
			g, done := x.newGroup(op, words), x.NewLabel("done")
			dst, codes, last, row := x.Arg("dst"), x.Arg("codes"), x.Arg("rows"), x.GP64()
			x.SUBQ(imm(x.groupRows()), last)
			x.XORQ(row, row)
			head := x.loop("group")
			x.move(g.inOrder(g.count(codes, 0)), at(dst, 0).Idx(row, 4))
			g.advance(codes, x.groupRows())
			x.ADDQ(imm(x.groupRows()), row)
			x.CMPQ(row, last)
			x.JLE(head)

			x.SUBQ(last, row)
			x.CMPQ(row, imm(x.groupRows()))
			x.JEQ(done)
			x.MOVQ(last, row)
			x.seek(row, codes)
			x.JMP(head)
			x.Place(done)
			x.Return()
		})
	})
}
