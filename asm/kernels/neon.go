package kernels

import (
	"fmt"
	"slices"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// neon adds the idioms that the families share. It hands out vector registers
// by number, and each family names its own integer registers.
type neon struct {
	*gen.NEON
	taken *[32]bool
}

// scratch is an integer register that any helper may overwrite.
const scratch = "R15"

func (n neon) take() int {
	v := slices.Index(n.taken[:], false)
	if v < 0 {
		panic("out of vector registers")
	}
	n.taken[v] = true
	return v
}

func (n neon) free(vectors ...int) {
	for _, v := range vectors {
		n.taken[v] = false
	}
}

func (n neon) freeAll() { *n.taken = [32]bool{} }

func (n neon) zeros(count int) []int {
	vectors := make([]int, count)
	for i := range vectors {
		vectors[i] = n.take()
		n.three("VEOR", "B16", vectors[i], vectors[i], vectors[i])
	}
	return vectors
}

// switchNEON is switchX86 for NEON. Each case starts with every vector free.
func switchNEON[T ~int](n neon, argument string, cases []T, body func(T)) {
	for i, c := range cases {
		n.freeAll()
		if i == len(cases)-1 {
			n.Comment("Any other " + argument)
			body(c)
			return
		}
		other := n.NewLabel("other")
		n.Arg(argument, scratch)
		n.Op("CMP", gen.Imm(int(c)), scratch)
		n.Op("BNE", other)
		n.Comment(fmt.Sprintf("%s: %v", argument, c))
		body(c)
		n.Place(other)
	}
}

// whileAtLeast runs body while count is at least step, and takes step from
// count and moves the pointers by step words each time.
func (n neon) whileAtLeast(count string, step int, pointers []string, body func()) {
	head, done := n.NewLabel("loop"), n.NewLabel("done")
	n.Op("CMP", gen.Imm(step), count)
	n.Op("BLT", done)
	n.Place(head)
	body()
	for _, p := range pointers {
		n.Op("ADD", gen.Imm(8*step), p)
	}
	n.Op("SUB", gen.Imm(step), count)
	n.Op("CMP", gen.Imm(step), count)
	n.Op("BGE", head)
	n.Place(done)
}

// inputs loads the arguments that op reads into R0 and up.
func (n neon) inputs(op operation) []string {
	registers := []string{"R0", "R1", "R2"}[:op.inputs()]
	for i, r := range registers {
		n.Arg([]string{"a", "b", "mask"}[i], r)
	}
	return registers
}

// load reads words into new vectors. An odd last word has zeros above it.
func (n neon) load(p string, offset, words int) []int {
	vectors := make([]int, (words+1)/2)
	for i := range vectors {
		vectors[i] = n.take()
	}
	n.transfer(vectors, words, func(pair bool, opcode, registers string, at int) {
		if pair {
			opcode = "FLDPQ"
		}
		n.Op(opcode, gen.At(offset+at, p), registers)
	})
	return vectors
}

// store writes words from vectors, and frees them.
func (n neon) store(vectors []int, p string, offset, words int) {
	n.storeAndKeep(vectors, p, offset, words)
	n.free(vectors...)
}

func (n neon) storeAndKeep(vectors []int, p string, offset, words int) {
	n.transfer(vectors, words, func(pair bool, opcode, registers string, at int) {
		if pair {
			opcode = "FSTPQ"
		}
		n.Op(opcode, registers, gen.At(offset+at, p))
	})
}

// transfer cuts words into the fewest moves of four, two and one.
func (n neon) transfer(vectors []int, words int, move func(pair bool, opcode, registers string, offset int)) {
	for word := 0; word < words; {
		v := vectors[word/2:]
		switch {
		case words-word >= 4:
			move(true, "", fmt.Sprintf("(F%d, F%d)", v[0], v[1]), 8*word)
			word += 4
		case words-word >= 2:
			move(false, "FMOVQ", fmt.Sprintf("F%d", v[0]), 8*word)
			word += 2
		default:
			move(false, "FMOVD", fmt.Sprintf("F%d", v[0]), 8*word)
			word++
		}
	}
}

// broadcast reads an element into every lane of a new vector.
func (n neon) broadcast(p, arrangement string) int {
	v := n.take()
	n.Op("VLD1R", "("+p+")", gen.List(v, 1, arrangement))
	return v
}

// three writes dst = a opcode b.
func (n neon) three(opcode, arrangement string, dst, a, b int) {
	n.Op(opcode, gen.V(b, arrangement), gen.V(a, arrangement), gen.V(dst, arrangement))
}

// merge sets a to a opcode b, frees b and returns a.
func (n neon) merge(opcode, arrangement string, a, b int) int {
	n.three(opcode, arrangement, a, a, b)
	n.free(b)
	return a
}

// mergeAll merges vectors as a balanced tree, in order.
func (n neon) mergeAll(opcode, arrangement string, vectors []int) int {
	if len(vectors) == 1 {
		return vectors[0]
	}
	half := len(vectors) / 2
	return n.merge(opcode, arrangement, n.mergeAll(opcode, arrangement, vectors[:half]), n.mergeAll(opcode, arrangement, vectors[half:]))
}

// bitwise sets a to a op b, for an operation on two inputs.
func (n neon) bitwise(op operation, a, b int) {
	if op == opAndNot {
		n.andNot(a, a, b)
		return
	}
	n.three([]string{opXor: "VEOR", opAnd: "VAND", opOr: "VORR"}[op], "B16", a, a, b)
}

// andNot writes dst = a &^ b.
func (n neon) andNot(dst, a, b int) {
	n.Encode(0x4e601c00, "bic v%d.16b, v%d.16b, v%d.16b", dst, a, b)
}

// combined returns op of some words at an offset from its inputs.
func (n neon) combined(op operation, inputs []string, offset, words int) []int {
	steps := []operation{op}
	if op == opMaskedXor {
		steps = []operation{opXor, opAnd}
	}
	result := n.load(inputs[0], offset, words)
	for i, p := range inputs[1:] {
		for j, v := range n.load(p, offset, words) {
			n.bitwise(steps[i], result[j], v)
			n.free(v)
		}
	}
	return result
}

// countBytes replaces each byte with its number of set bits.
func (n neon) countBytes(vectors ...int) {
	for _, v := range vectors {
		n.Op("VCNT", gen.V(v, "B16"), gen.V(v, "B16"))
	}
}

// widen adds each two bytes of v into 16 bits.
func (n neon) widen(v int) { n.Encode(0x6e202800, "uaddlp v%d.8h, v%d.16b", v, v) }

// widenInto adds each two bytes of v to 16 bits of sum, and frees v.
func (n neon) widenInto(sum, v int) {
	n.Encode(0x6e206800, "uadalp v%d.8h, v%d.16b", sum, v)
	n.free(v)
}

// widenTwiceInto adds each four bytes of v to 32 bits of sum, and frees v.
func (n neon) widenTwiceInto(sum, v int) {
	n.widen(v)
	n.Encode(0x6e606800, "uadalp v%d.4s, v%d.8h", sum, v)
	n.free(v)
}

// addLanes moves the sum of the 32-bit lanes of v to register r.
func (n neon) addLanes(v int, r string) {
	n.Op("VADDV", gen.V(v, "S4"), fmt.Sprintf("V%d", v))
	n.Op("VMOV", gen.V(v, "S[0]"), r)
}

// sumOfCounts returns the counts of the bytes of up to 31 vectors, added up. It
// takes the vectors over.
func (n neon) sumOfCounts(vectors []int) int {
	n.countBytes(vectors...)
	return n.mergeAll("VADD", "B16", vectors)
}

// combineWith sets each of vectors to itself op the same part of other.
func (n neon) combineWith(op operation, vectors, other []int) {
	for i, v := range vectors {
		n.bitwise(op, v, other[i])
	}
}

// below returns ones in the 16-bit lanes where distances is below bound.
func (n neon) below(distances, bound int) int {
	v := n.take()
	n.Encode(0x6e603400, "cmhi v%d.8h, v%d.8h, v%d.8h", v, bound, distances)
	return v
}

// toMask moves a byte of each 16-bit lane of v to register r, and frees v.
func (n neon) toMask(v int, r string) {
	n.Encode(0x0e212800, "xtn v%d.8b, v%d.8h", v, v)
	n.Op("FMOVD", fmt.Sprintf("F%d", v), r)
	n.free(v)
}
