package lsh

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// Comparison of signatures, whose Go twin is agreeGo in index/minhash:
//
//	count the j for which a[j] = b[j]
const (
	agreeSignature = "func(a *uint32, b *uint32, blocks int) int"
	agreeDoc       = "is agreeGo for one or more blocks of 16 components."
)

func agreeX86(x *gen.X86) {
	x.Kernel("agree", agreeSignature, agreeDoc)
	a, b, count := x.Arg("a"), x.Arg("b"), x.GP64()
	x.XORL(count.As32(), count.As32())
	x.Repeat("again", x.Arg("blocks"), func() {
		for i, values := range loaded(x, gen.Mem(a, 0), blockBytes) {
			other, equal := gen.Mem(b, i*x.VectorBytes()), x.GP64()
			if x.AVX512 {
				mask := x.K()
				x.VPCMPEQD(other, values, mask)
				x.KMOVW(mask, equal.As32())
			} else {
				x.VPCMPEQD(other, values, values)
				x.VMOVMSKPS(values, equal.As32())
			}
			x.POPCNTL(equal.As32(), equal.As32())
			x.ADDQ(equal, count)
		}
		x.ADDQ(operand.U8(blockBytes), a)
		x.ADDQ(operand.U8(blockBytes), b)
	})
	x.Store(count, x.ReturnIndex(0))
	x.Return()
}

func agreeNEON(n *gen.NEON) {
	const a, b, blocks, count = "R0", "R1", "R2", "R3"
	n.Kernel("agree", agreeSignature, agreeDoc)
	n.Arg("a", a)
	n.Arg("b", b)
	n.Arg("blocks", blocks)
	zeroNEON(n, 8, 1)
	n.Repeat("again", blocks, func() {
		loadNEON(n, a, 0, 4)
		loadNEON(n, b, 4, 4)
		for i := range 4 {
			n.Op("VCMEQ", gen.V(4+i, "S4"), gen.V(i, "S4"), gen.V(i, "S4"))
		}
		n.Op("VADD", "V1.S4", "V0.S4", "V0.S4")
		n.Op("VADD", "V3.S4", "V2.S4", "V2.S4")
		n.Op("VADD", "V2.S4", "V0.S4", "V0.S4")
		n.Op("VSUB", "V0.S4", "V8.S4", "V8.S4") // an equal lane is -1
	})
	n.Op("VADDV", "V8.S4", "V8")
	n.Op("VMOV", "V8.S[0]", count)
	n.Result(0, count)
	n.Op("RET")
}
