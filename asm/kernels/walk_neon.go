package kernels

// This is the walk of walk_x86.go for NEON, where a row may have any number of
// words. It uses rRow, rLast and rStride as a group does.

import "github.com/coverlsh/coverlsh/asm/internal/gen"

// The further integer registers of a walk. R5 to R8 are left for the query.
const (
	rList      = "R9"
	rWordsLeft = "R10"
)

// walkPointers returns the registers that point into the rows of a band.
func walkPointers() []string { return []string{"R11", "R12", "R13", "R14"} }

// loadStride sets rStride from the argument words.
func (n neon) loadStride() {
	n.Arg("words", rStride)
	n.Op("LSL", gen.Imm(3), rStride)
}

// eachBand runs body for each band of so many rows, and returns from the kernel.
// The argument that is named has the number of rows, which must fill a band.
func (n neon) eachBand(argument string, rows int, body func()) {
	head, done := n.NewLabel("band"), n.NewLabel("done")
	n.Arg(argument, rLast)
	n.Op("SUB", gen.Imm(rows), rLast)
	n.Op("MOVD", "ZR", rRow)
	n.Place(head)
	body()
	n.Op("CMP", rLast, rRow)
	n.Op("BEQ", done)
	n.Op("ADD", gen.Imm(rows), rRow)
	n.Op("CMP", rLast, rRow)
	n.Op("CSEL", "GT", rLast, rRow, rRow)
	n.Op("B", head)
	n.Place(done)
	n.Op("RET")
}

// pointInOrder points at the band's rows in an argument that holds them back to back.
func (n neon) pointInOrder(pointers []string, argument string) {
	n.Arg(argument, pointers[0])
	n.Op("MADD", rRow, pointers[0], rStride, pointers[0])
	for i := 1; i < len(pointers); i++ {
		n.Op("ADD", rStride, pointers[i-1], pointers[i])
	}
}

// pointAsListed points at the codes whose numbers the band has in rList.
func (n neon) pointAsListed(pointers []string) {
	n.Arg("codes", rCodes)
	n.Op("ADD", rRow+"<<2", rList, scratch)
	for i, p := range pointers {
		n.Op("MOVWU", gen.At(4*i, scratch), p)
		n.Op("MADD", p, rCodes, rStride, p)
	}
}

// eachPart runs body for each part of a row's whole words, and moves the pointers
// along. A part has up to four words. The loop has a name for the command mca.
func (n neon) eachPart(name string, rows int, pointers []string, body func(words int)) {
	const longStep = 4
	n.Op("LSR", gen.Imm(3), rStride, rWordsLeft)
	n.MarkLoop(name, rows*longStep, "words")
	for _, step := range []int{longStep, 2, 1} {
		n.whileAtLeast(rWordsLeft, step, pointers, func() { body(step) })
	}
}

// storeSums adds up the 32-bit lanes of each of two or four sums, and stores the
// totals at the band's place in an argument.
func (n neon) storeSums(sums []int, argument string) {
	totals := n.mergeAll("VADDP", "S4", sums)
	if len(sums) == 2 {
		n.three("VADDP", "S4", totals, totals, totals)
	}
	n.Arg(argument, scratch)
	n.Op("ADD", rRow+"<<2", scratch, scratch)
	n.store([]int{totals}, scratch, 0, len(sums)/2)
}

// rQuery points into the query as a walk goes along.
const rQuery = "R5"

// sumDistances returns a sum for each row, of the bits in which its whole words
// differ from the query's.
func (n neon) sumDistances(name string, rows []string) (sums []int) {
	sums = n.zeros(len(rows))
	n.Arg("query", rQuery)
	n.eachPart(name, len(rows), append(rows, rQuery), func(words int) {
		part := n.load(rQuery, 0, words)
		for i, row := range rows {
			vectors := n.load(row, 0, words)
			n.combineWith(opXor, vectors, part)
			n.widenTwiceInto(sums[i], n.sumOfCounts(vectors))
		}
		n.free(part...)
	})
	return sums
}
