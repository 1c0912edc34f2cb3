package gf2

import (
	"fmt"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// Registers of the NEON form of the kernel in mulvec.go. The sums are V0 to V7.
const (
	parityDst, parityRows, parityV, parityWords, parityGroups = "R0", "R1", "R2", "R3", "R4"

	parityLoaded = 8  // V8 to V23 hold words of the rows
	parityVector = 24 // V24 and V25 hold words of v
)

func mulVecNEON(n *gen.NEON) {
	n.Kernel("parities", paritiesSignature, paritiesDoc)
	n.Arg("dst", parityDst)
	n.Arg("rows", parityRows)
	n.Base("v", parityV)
	n.Len("v", parityWords)
	n.Arg("groups", parityGroups)
	n.Comment("Multiplying by this gathers the low bits of 8 bytes in the top byte.")
	n.Op("MOVD", "$0x0102040810204080", "R5")
	for _, words := range []int{1, 2, 4} {
		other := n.NewLabel("wider")
		n.Op("CMP", gen.Imm(words), parityWords)
		n.Op("BNE", other)
		fixedParitiesNEON(n, words)
		n.Place(other)
	}
	generalParitiesNEON(n)
}

func fixedParitiesNEON(n *gen.NEON, words int) {
	perRow, loaded := max(1, words/2), groupRows*words/2
	if words == 1 {
		n.Op("VLD1R", "("+parityV+")", gen.List(parityVector, 1, "D2"))
	} else {
		n.Op("VLD1", "("+parityV+")", gen.List(parityVector, perRow, "D2"))
	}
	repeatNEON(n, "group", parityGroups, func() {
		for i := 0; i < loaded; i += 4 {
			n.Op("VLD1.P", gen.At(64, parityRows), gen.List(parityLoaded+i, 4, "D2"))
		}
		for i := range loaded {
			sum, word := bytesOf(i/perRow), bytesOf(parityLoaded+i)
			if i%perRow == 0 {
				n.Op("VAND", bytesOf(parityVector), word, sum)
			} else {
				n.Op("VAND", bytesOf(parityVector+1), word, word)
				n.Op("VEOR", word, sum, sum)
			}
		}
		finishParitiesNEON(n, loaded/perRow)
	})
	n.Op("RET")
}

// generalParitiesNEON takes four words a step, then two, then one.
func generalParitiesNEON(n *gen.NEON) {
	const cursor, steps = "R6", "R7"
	row := func(r int) string {
		if r == 0 {
			return parityRows
		}
		return fmt.Sprint("R", 7+r)
	}
	step := func(words int) {
		count, arrangement := words/2, "D2"
		if words == 1 {
			count, arrangement = 1, "D1" // clears the upper half
		}
		n.Op("VLD1.P", gen.At(8*words, cursor), gen.List(parityVector, count, arrangement))
		for r := range groupRows {
			n.Op("VLD1.P", gen.At(8*words, row(r)), gen.List(parityLoaded+2*r, count, arrangement))
		}
		for i := range count {
			for r := range groupRows {
				word := bytesOf(parityLoaded + 2*r + i)
				n.Op("VAND", bytesOf(parityVector+i), word, word)
				n.Op("VEOR", word, bytesOf(r), bytesOf(r))
			}
		}
	}
	repeatNEON(n, "group", parityGroups, func() {
		for r := range groupRows {
			n.Op("VMOVI", "$0", bytesOf(r))
			if r > 0 {
				n.Op("ADD", parityWords+"<<3", row(r-1), row(r))
			}
		}
		n.Op("MOVD", parityV, cursor)
		n.Op("LSR", "$2", parityWords, steps)
		skip := n.NewLabel("rest")
		n.Op("CBZ", steps, skip)
		repeatNEON(n, "step", steps, func() { step(4) })
		for bit := 1; bit >= 0; bit-- {
			n.Place(skip)
			skip = n.NewLabel("rest")
			n.Op("TBZ", gen.Imm(bit), parityWords, skip)
			step(1 << bit)
		}
		n.Place(skip)
		n.Op("MOVD", row(groupRows-1), parityRows)
		finishParitiesNEON(n, groupRows)
	})
	n.Op("RET")
}

// finishParitiesNEON stores the byte of a group that lies in count sums, by
// adding bit counts in pairs until each row has one.
func finishParitiesNEON(n *gen.NEON, count int) {
	for i := range count {
		n.Op("VCNT", bytesOf(i), bytesOf(i))
	}
	for ; count > 1; count /= 2 {
		for i := range count / 2 {
			n.Op("VADDP", bytesOf(2*i+1), bytesOf(2*i), bytesOf(i))
		}
	}
	n.Op("VADDP", bytesOf(0), bytesOf(0), bytesOf(0))
	n.Op("FMOVD", "F0", "R15")
	n.Op("AND", "$0x0101010101010101", "R15")
	n.Op("MUL", "R5", "R15")
	n.Op("LSR", "$56", "R15")
	n.Op("MOVB.P", "R15", gen.At(1, parityDst))
}
