package gf2

// The method of Four Russians cuts a pick into fields, and tabulates for each
// field all sums of the lines that it can select. Filling walks a Gray code, so
// an entry costs one XOR and one store.

import (
	"math/bits"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// fieldBits must equal its namesake in gf2/table.go, which sizes the table.
const (
	fieldBits  = 6
	fullFields = 64 / fieldBits
	lastBits   = 64 % fieldBits
	fieldBytes = lineBytes << fieldBits
	lineShift  = 6 // log2(lineBytes)
)

// grayWalk visits the entries of a field after entry 0, each with the one line
// by which it differs from the one before.
func grayWalk(width int, visit func(entry, line int)) {
	for i := 1; i < 1<<width; i++ {
		visit(i^i>>1, bits.TrailingZeros(uint(i)))
	}
}

// eachField visits the fields of a pick.
func eachField(visit func(field, width int)) {
	for field := range fullFields {
		visit(field, fieldBits)
	}
	visit(fullFields, lastBits)
}

func russiansAVX2(x *gen.X86) {
	fillAVX2(x)
	applyAVX2(x)
}

func fillAVX2(x *gen.X86) {
	x.Kernel("fill", fillSignature, fillDoc)
	table, panel := x.Arg("t"), x.Arg("p")
	field := func(width int) {
		lines, sum := make([]reg.VecVirtual, 2*width), vectors(x, 2)
		for i := range lines {
			lines[i] = load(x, at(panel, 32*i))
		}
		for half, s := range sum {
			x.VPXOR(s, s, s)
			store(x, s, at(table, 32*half))
		}
		grayWalk(width, func(entry, line int) {
			for half, s := range sum {
				x.VPXOR(lines[2*line+half], s, s)
				store(x, s, at(table, entry*lineBytes+32*half))
			}
		})
	}
	repeat(x, "field", counter(x, fullFields), func() {
		field(fieldBits)
		x.ADDQ(operand.U32(fieldBits*lineBytes), panel)
		x.ADDQ(operand.U32(fieldBytes), table)
	})
	field(lastBits)
	x.Return()
}

func applyAVX2(x *gen.X86) {
	x.Kernel("apply", applySignature, applyDoc)
	table, sum, picks := x.Arg("t"), x.Arg("sum"), x.Arg("picks")
	repeat(x, "row", x.Arg("rows"), func() {
		pick := x.GP64()
		x.MOVQ(at(picks, 0), pick)
		halves := []reg.VecVirtual{load(x, at(sum, 0)), load(x, at(sum, 32))}
		eachField(func(field, width int) {
			offset := x.GP64()
			x.RORXQ(operand.U8((field*fieldBits-lineShift)&63), pick, offset)
			x.ANDL(operand.U32((1<<width-1)<<lineShift), offset.As32())
			// Intel splits an indexed operand of a VEX instruction in two.
			x.ADDQ(table, offset)
			for i, half := range halves {
				x.VPXOR(at(offset, field*fieldBytes+32*i), half, half)
			}
		})
		for i, half := range halves {
			store(x, half, at(sum, 32*i))
		}
		x.ADDQ(operand.U8(lineBytes), sum)
		x.ADDQ(operand.U8(8), picks)
	})
	x.Return()
}
