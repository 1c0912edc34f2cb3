package lsh

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// SplitMix64's finaliser, whose Go twin is the loop of mix in index/minhash:
//
//	for each element: dst[i] = Mix(elements[i] XOR key)
//
// Only AVX-512 multiplies 64-bit lanes.
func mixAVX512(x *gen.X86) {
	x.Kernel("mix", "func(dst *uint64, elements *uint64, blocks int, key uint64)", "is the loop in mix for one or more blocks of 8 elements.")
	dst, elements, key := x.Arg("dst"), x.Arg("elements"), x.Vector()
	x.VPBROADCASTQ(x.Arg("key"), key)
	multipliers := loaded(x, x.Constant("mixMultipliers",
		slices.Concat(slices.Repeat([]uint64{0xbf58476d1ce4e5b9}, 8), slices.Repeat([]uint64{0x94d049bb133111eb}, 8))...), 2*blockBytes)
	x.Repeat("again", x.Arg("blocks"), func() {
		value, shifted := x.Vector(), x.Vector()
		x.VPXORQ(gen.Mem(elements, 0), key, value)
		for i, shift := range []uint8{30, 27, 31} {
			x.VPSRLQ(operand.U8(shift), value, shifted)
			x.VPXORQ(shifted, value, value)
			if i < len(multipliers) {
				x.VPMULLQ(multipliers[i], value, value)
			}
		}
		x.VMOVUPS(value, gen.Mem(dst, 0))
		x.ADDQ(operand.U8(blockBytes), elements)
		x.ADDQ(operand.U8(blockBytes), dst)
	})
	x.Return()
}
