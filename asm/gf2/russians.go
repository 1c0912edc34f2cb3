package gf2

// The twins of these kernels are fillGo and applyGo in gf2/table.go.
//
// The method of Four Russians cuts a pick into fields, and tabulates for each
// field all sums of the lines that it can select. Filling walks a Gray code, so
// an entry costs one XOR and one store.

import (
	"fmt"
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
		lines, sum := make([]reg.VecVirtual, 2*width), x.Vectors(2)
		for i := range lines {
			lines[i] = x.Read(gen.Mem(panel, 32*i))
		}
		for half, s := range sum {
			x.VPXOR(s, s, s)
			x.Move(s, gen.Mem(table, 32*half))
		}
		grayWalk(width, func(entry, line int) {
			for half, s := range sum {
				x.VPXOR(lines[2*line+half], s, s)
				x.Move(s, gen.Mem(table, entry*lineBytes+32*half))
			}
		})
	}
	x.Repeat("field", counter(x, fullFields), func() {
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
	x.Repeat("row", x.Arg("rows"), func() {
		pick := x.GP64()
		x.MOVQ(gen.Mem(picks, 0), pick)
		halves := []reg.VecVirtual{x.Read(gen.Mem(sum, 0)), x.Read(gen.Mem(sum, 32))}
		eachField(func(field, width int) {
			offset := x.GP64()
			x.RORXQ(operand.U8((field*fieldBits-lineShift)&63), pick, offset)
			x.ANDL(operand.U32((1<<width-1)<<lineShift), offset.As32())
			// Intel splits an indexed operand of a VEX instruction in two.
			x.ADDQ(table, offset)
			for i, half := range halves {
				x.VPXOR(gen.Mem(offset, field*fieldBytes+32*i), half, half)
			}
		})
		for i, half := range halves {
			x.Move(half, gen.Mem(sum, 32*i))
		}
		x.ADDQ(operand.U8(lineBytes), sum)
		x.ADDQ(operand.U8(8), picks)
	})
	x.Return()
}

// russiansNEON holds a line in four registers, and the running sum in V0 to V3.
func russiansNEON(n *gen.NEON) {
	fillNEON(n)
	applyNEON(n)
}

// addLineNEON adds the line that starts at register first to the running sum.
func addLineNEON(n *gen.NEON, first int) {
	for i := range 4 {
		n.Op("VEOR", bytesOf(first+i), bytesOf(i), bytesOf(i))
	}
}

func fillNEON(n *gen.NEON) {
	const table, panel, fields, address = "R0", "R1", "R2", "R3"
	n.Kernel("fill", fillSignature, fillDoc)
	n.Arg("t", table)
	n.Arg("p", panel)
	field := func(width int) {
		for line := range width {
			n.Op("VLD1.P", gen.At(lineBytes, panel), gen.List(4+4*line, 4, "D2"))
		}
		for i := range 4 {
			n.Op("VMOVI", "$0", bytesOf(i))
		}
		n.Op("VST1", gen.List(0, 4, "D2"), "("+table+")")
		grayWalk(width, func(entry, line int) {
			addLineNEON(n, 4+4*line)
			n.Op("ADD", gen.Imm(entry*lineBytes), table, address)
			n.Op("VST1", gen.List(0, 4, "D2"), "("+address+")")
		})
	}
	n.Op("MOVD", gen.Imm(fullFields), fields)
	n.MarkLoop("Filling a table", 1<<fieldBits, "lines")
	n.Repeat("field", fields, func() {
		field(fieldBits)
		n.Op("ADD", gen.Imm(fieldBytes), table)
	})
	field(lastBits)
	n.Op("RET")
}

func applyNEON(n *gen.NEON) {
	const sum, picks, rows, pick, address = "R0", "R1", "R2", "R3", "R4"
	entries := func(field int) string { return fmt.Sprint("R", 5+field) }
	n.Kernel("apply", applySignature, applyDoc)
	n.Arg("t", entries(0))
	n.Arg("sum", sum)
	n.Arg("picks", picks)
	n.Arg("rows", rows)
	for field := range fullFields {
		n.Op("ADD", gen.Imm(fieldBytes), entries(field), entries(field+1))
	}
	n.MarkLoop("Product with a 64×512 panel", 1, "rows")
	n.Repeat("row", rows, func() {
		n.Op("MOVD.P", gen.At(8, picks), pick)
		n.Op("VLD1", "("+sum+")", gen.List(0, 4, "D2"))
		eachField(func(field, width int) {
			entry := 4 + field%7*4
			n.Op("UBFX", gen.Imm(field*fieldBits), pick, gen.Imm(width), address)
			n.Op("ADD", fmt.Sprint(address, "<<", lineShift), entries(field), address)
			n.Op("VLD1", "("+address+")", gen.List(entry, 4, "D2"))
			addLineNEON(n, entry)
		})
		n.Op("VST1", gen.List(0, 4, "D2"), "("+sum+")")
		n.Op("ADD", gen.Imm(lineBytes), sum)
	})
	n.Op("RET")
}
