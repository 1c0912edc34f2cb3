package kernels

import (
	"fmt"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// A NEON group is eight rows, whose counts fill a vector of 16-bit lanes. ADDP
// adds neighbours and keeps their order, so a tree of it sums every row at once.
const neonGroupRows = 8

// The integer registers of every loop over rows. Groups of any width also use
// R9 to R14.
const (
	rDst    = "R0"
	rCodes  = "R1"
	rRow    = "R2"
	rLast   = "R3" // the last row at which a step can start
	rStride = "R4" // bytes a row
)

// partial is a vector of counts that have yet to be added up by row.
type partial struct {
	v    int
	most int // that a byte can hold, or widened
}

const widened = -1

func (n neon) widenPartial(p partial) partial {
	if p.most != widened {
		n.widen(p.v)
	}
	return partial{p.v, widened}
}

// sumRows adds up leaves, staying in bytes for as long as they cannot overflow.
func (n neon) sumRows(first, count int, leaf func(int) partial) partial {
	if count == 1 {
		return leaf(first)
	}
	a, b := n.sumRows(first, count/2, leaf), n.sumRows(first+count/2, count/2, leaf)
	if a.most != widened && 2*a.most <= 255 {
		return partial{n.merge("VADDP", "B16", a.v, b.v), 2 * a.most}
	}
	return partial{n.merge("VADDP", "H8", n.widenPartial(a).v, n.widenPartial(b).v), widened}
}

// newGroup loads the query and rStride. It returns a function that counts the
// group at rCodes into a new vector, and moves rCodes past it.
func (n neon) newGroup(op operation, words int) func() int {
	n.loadStride()
	if words == anyWidth {
		return func() int { return n.anyWidthGroup(op) }
	}
	n.Arg("query", scratch)
	var query []int
	leafWords := max(words, 2)
	if words == 1 {
		query = []int{n.broadcast(scratch, "D2")}
	} else {
		query = n.load(scratch, 0, words)
	}
	leaves := neonGroupRows * words / leafWords
	return func() int {
		// Short rows are loaded all at once, which takes fewer instructions.
		var all []int
		if leafWords == 2 {
			all = n.load(rCodes, 0, 2*leaves)
		}
		sum := n.sumRows(0, leaves, func(i int) partial {
			var parts []int
			if all != nil {
				parts = all[i : i+1]
			} else {
				parts = n.load(rCodes, 8*words*i, words)
			}
			n.combineWith(op, parts, query)
			return partial{n.sumOfCounts(parts), 8 * len(parts)}
		})
		n.Op("ADD", gen.Imm(8*words*neonGroupRows), rCodes)
		return n.widenPartial(sum).v
	}
}

// anyWidthGroup walks four rows side by side, twice.
func (n neon) anyWidthGroup(op operation) int {
	const query, left = "R9", "R10"
	rows := []string{"R11", "R12", "R13", "R14"}
	var halves []int
	for range neonGroupRows / len(rows) {
		sums, even := n.zeros(len(rows)), n.NewLabel("even")
		addPart := func(words int) {
			part := n.load(query, 0, words)
			for i, row := range rows {
				vectors := n.load(row, 0, words)
				n.combineWith(op, vectors, part)
				n.widenInto(sums[i], n.sumOfCounts(vectors))
			}
			n.free(part...)
		}
		n.Arg("query", query)
		n.Op("LSR", gen.Imm(3), rStride, left)
		for _, row := range rows {
			n.Op("MOVD", rCodes, row)
			n.Op("ADD", rStride, rCodes)
		}
		for _, step := range []int{4, 2} {
			n.whileAtLeast(left, step, append([]string{query}, rows...), func() { addPart(step) })
		}
		n.Op("CBZ", left, even)
		addPart(1)
		n.Place(even)
		halves = append(halves, n.mergeAll("VADDP", "H8", sums))
	}
	return n.mergeAll("VADDP", "H8", halves)
}

// seek sets rCodes to the address of rRow.
func (n neon) seek() {
	n.Arg("codes", rCodes)
	n.Op("MADD", rRow, rCodes, rStride, rCodes)
}

// eachGroup runs body from rRow to the row in an argument. The last group ends
// with the last row, and repeat gets the number of rows that it repeats in scratch.
func (n neon) eachGroup(end string, body, repeat func()) {
	head, tail, done := n.NewLabel("group"), n.NewLabel("tail"), n.NewLabel("done")
	n.Arg(end, rLast)
	n.Op("SUB", gen.Imm(neonGroupRows), rLast)
	n.seek()
	n.Op("CMP", rLast, rRow)
	n.Op("BGT", tail)
	n.Place(head)
	body()
	n.Op("ADD", gen.Imm(neonGroupRows), rRow)
	n.Op("CMP", rLast, rRow)
	n.Op("BLE", head)

	n.Place(tail)
	n.Op("SUB", rLast, rRow, scratch)
	n.Op("CMP", gen.Imm(neonGroupRows), scratch)
	n.Op("BEQ", done)
	repeat()
	n.Op("MOVD", rLast, rRow)
	n.seek()
	n.Op("B", head)
	n.Place(done)
}

func (n neon) markGroupLoop(name string, words int) {
	if words != anyWidth {
		n.MarkLoop(fmt.Sprintf("%s, %d bits", name, 64*words), neonGroupRows, "codes")
	}
}
