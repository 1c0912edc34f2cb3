package kernels

import "github.com/coverlsh/coverlsh/asm/internal/gen"

// distancesNEON writes the twin of distancesGo, as distancesX86 does.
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
