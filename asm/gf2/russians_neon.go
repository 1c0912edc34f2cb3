package gf2

import (
	"fmt"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// russiansNEON writes the kernels of russians.go. A line is four registers, and
// the running sum is V0 to V3.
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
	repeatNEON(n, "field", fields, func() {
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
	repeatNEON(n, "row", rows, func() {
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
