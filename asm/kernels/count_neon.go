package kernels

import (
	"fmt"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// countNEON writes the twin of countGo. A step adds up the counts of its bytes,
// at most 128 each, and widens only the sum.
func countNEON(n neon) {
	const count, longStep, part = "R3", 32, 8
	n.Kernel("count", countSignature, countDoc)
	switchNEON(n, "op", countOperations, func(op operation) {
		inputs, total := n.inputs(op), n.zeros(1)[0]
		n.Arg("n", count)
		n.markLoop("count of "+op.String(), longStep, "words")
		for _, step := range []int{longStep, part, 2, 1} {
			n.whileAtLeast(count, step, inputs, func() {
				var sums []int
				for word := 0; word < step; word += part {
					vectors := n.combined(op, inputs, 8*word, min(step, part))
					n.countBytes(vectors...)
					sums = append(sums, n.mergeAll("VADD", "B16", vectors))
				}
				sum := n.mergeAll("VADD", "B16", sums)
				n.widen(sum)
				n.encode(0x6e606800, "uadalp v%d.4s, v%d.8h", total, sum)
				n.free(sum)
			})
		}
		n.Op("VADDV", gen.V(total, "S4"), fmt.Sprintf("V%d", total))
		n.Op("VMOV", gen.V(total, "S[0]"), count)
		n.Result(0, count)
		n.Op("RET")
	})
}
