package kernels

// combineNEON writes the twin of combineGo.
func combineNEON(n neon) {
	const dst, count, longStep = "R2", "R3", 16
	n.Kernel("combine", combineSignature, combineDoc)
	switchNEON(n, "op", combineOperations, func(op operation) {
		inputs := n.inputs(op)
		n.Arg("dst", dst)
		n.Arg("n", count)
		if op == opAnd {
			n.markLoop("store of "+op.String(), longStep, "words")
		}
		for _, step := range []int{longStep, 4, 1} {
			n.whileAtLeast(count, step, []string{dst, inputs[0], inputs[1]}, func() {
				n.store(n.combined(op, inputs, 0, step), dst, 0, step)
			})
		}
		n.Op("RET")
	})
}
