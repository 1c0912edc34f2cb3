package kernels

// The twin of these kernels is orGo in bench/internal/load/load.go.
//
//	for each step { for each stream { all |= its next words } }
//
// They are the benchmarks' measure of bandwidth: a core can OR words together as
// fast as it loads them.

import "github.com/coverlsh/coverlsh/asm/internal/gen"

const (
	loadSignature = "func(x *uint64, gap, steps, stride int) uint64"
	loadDoc       = "returns the OR of four runs of 16 words, gap bytes apart, stride bytes on at each step. Its twin is orGo."
	loadStreams   = 4
	loadWords     = 16
)

func loadX86(x x86) {
	x.Kernel("or", loadSignature, loadDoc)
	streams, gap, steps, stride := []integer{x.Arg("x")}, x.Arg("gap"), x.Arg("steps"), x.Arg("stride")
	for i := 1; i < loadStreams; i++ {
		streams = append(streams, x.copyOf(streams[i-1]))
		x.ADDQ(gap, streams[i])
	}
	sums := make([]vector, 8)
	for i := range sums {
		sums[i] = x.Zero()
	}
	head, next := x.loop("step"), 0
	for _, p := range streams {
		for offset := 0; offset < 8*loadWords; offset += x.VectorBytes() {
			sum := sums[next%len(sums)]
			if next++; x.AVX512 {
				x.VPORQ(gen.Mem(p, offset), sum, sum)
			} else {
				x.VPOR(gen.Mem(p, offset), sum, sum)
			}
		}
		x.ADDQ(stride, p)
	}
	x.DECQ(steps)
	x.JNZ(head)
	all, words, result := sums[0], x.AllocLocal(x.VectorBytes()), x.GP64()
	for _, sum := range sums[1:] {
		all = x.bitwise(opOr, sum, all)
	}
	x.Move(all, words)
	x.MOVQ(words, result)
	for i := 1; i < x.vectorWords(); i++ {
		x.ORQ(words.Offset(8*i), result)
	}
	x.Store(result, x.ReturnIndex(0))
	x.Return()
}

func loadNEON(n neon) {
	const steps, stride, low, high = "R4", "R5", "R6", "R7"
	streams := [loadStreams]string{"R0", "R1", "R2", "R3"}
	n.Kernel("or", loadSignature, loadDoc)
	n.Arg("x", streams[0])
	n.Arg("gap", scratch)
	for i := 1; i < loadStreams; i++ {
		n.Op("ADD", scratch, streams[i-1], streams[i])
	}
	n.Arg("steps", steps)
	n.Arg("stride", stride)
	sums := n.zeros(loadWords / 2)
	n.Repeat("step", steps, func() {
		for _, p := range streams {
			for i, v := range n.load(p, 0, loadWords) {
				n.merge("VORR", "B16", sums[i], v)
			}
			n.Op("ADD", stride, p)
		}
	})
	all := n.mergeAll("VORR", "B16", sums)
	n.Op("VMOV", gen.V(all, "D[0]"), low)
	n.Op("VMOV", gen.V(all, "D[1]"), high)
	n.Op("ORR", high, low)
	n.Result(0, low)
	n.Op("RET")
}
