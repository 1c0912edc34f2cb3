package kernels

// The twin of these kernels is mergeGo in kernels/sets.go.
//
//	for each step of words from start to end {
//		result = the OR of those sets in some that reach so far
//		if all has sets { result = the AND of all, without result }
//		if dst != nil { dst[word:] = result }
//		total += popcount(result)
//	}
//
// A step stays in registers while every set is read, so dst may be one of them.
// No set may end between start and end. Only sets that must come from memory are
// prefetched, since in the caches that costs up to a seventh of the speed.

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	mergeSignature = "func(dst *uint64, all, some [][]uint64, start, end, mode int) int"
	mergeDoc       = "intersects or unites sets from word start to end, and counts the result. Its twin is mergeGo."
)

// The modes of a merge, as in kernels/sets.go. NEON has only the first.
const (
	mergeCached = iota
	mergePrefetching
	mergeStreaming
)

// mergeSteps returns the words of each step. The first takes half the registers, and pays
// for the loop over the sets.
func (x x86) mergeSteps() []int {
	if x.AVX512 {
		return []int{128, 8, 1}
	}
	return []int{32, 4, 1}
}

func setsX86(x x86) {
	x.Kernel("merge", mergeSignature, mergeDoc)
	switchX86(x, "mode", []int{mergeCached, mergeStreaming, mergePrefetching}, func(mode int) {
		total := x.Zero()
		offset, left := x.Arg("start"), x.Arg("end")
		x.SUBQ(offset, left)
		x.SHLQ(operand.U8(3), offset)
		count := func(v vector) vector { return x.addCounts(nil, v) }
		if !x.AVX512 {
			count = x.nibbles().countWithFewRegisters
		}

		for i, words := range x.mergeSteps() {
			long := i == 0
			step := mergeStep{x86: x, words: words, offset: offset}
			if long {
				step.mode = mode
			}
			eachStep := func(body func()) { x.whileAtLeast(left, words, []integer{offset}, body) }
			if long && !x.AVX512 {
				// The eight vectors are one block for an adder.
				const levels = 3
				a := x.newAdder(levels, nil)
				eachStep(func() { x.VPADDQ(count(a.addVectors(step.merge())), total, total) })
				a.finish(total, count)
				continue
			}
			eachStep(func() {
				var sum vector
				for _, v := range step.merge() {
					sum = accumulate(x.VPADDQ, sum, count(v))
				}
				x.VPADDQ(sum, total, total)
			})
		}
		if mode == mergeStreaming {
			x.SFENCE() // streaming stores keep no order by themselves
		}
		x.Store(x.addLanes(total), x.ReturnIndex(0))
		x.Return()
	})
}

// A mergeStep is some words at an offset in bytes, which is the same in every set.
type mergeStep struct {
	x86
	words  int
	offset integer
	mode   int
}

// merge returns the step's result, which it also stores if there is a dst.
func (s mergeStep) merge() (result []vector) {
	for range max(1, s.words/s.vectorWords()) {
		result = append(result, s.Zero())
	}
	merged, stored := s.NewLabel("merged"), s.NewLabel("stored")

	word := s.copyOf(s.offset)
	s.SHRQ(operand.U8(3), word)
	s.eachSet(s.Base("some"), s.Len("some"), func(header operand.Mem) {
		short := s.NewLabel("short")
		s.CMPQ(word, header.Offset(sliceLen))
		s.JGE(short)
		s.combineSet(opOr, header, result)
		s.Place(short)
	})

	headers, sets := s.Base("all"), s.Len("all")
	s.TESTQ(sets, sets)
	s.JZ(merged)
	s.combineSet(opAndNot, gen.Mem(headers, 0), result)
	s.ADDQ(imm(sliceSize), headers)
	s.DECQ(sets)
	s.eachSet(headers, sets, func(header operand.Mem) { s.combineSet(opAnd, header, result) })
	s.Place(merged)

	dst := s.Arg("dst")
	s.TESTQ(dst, dst)
	s.JZ(stored)
	s.ADDQ(s.offset, dst)
	for i, v := range result {
		at := gen.Mem(dst, i*s.VectorBytes())
		switch {
		case s.words == 1:
			s.VMOVQ(v.AsX(), at)
		case s.mode == mergeStreaming:
			s.VMOVNTDQ(v, at)
		default:
			s.Move(v, at)
		}
	}
	s.Place(stored)
	return result
}

// unrolledSets is how many sets have loads of their own in a long step. The CPU predicts
// the stride of each load, and one that took the sets in turn would mislead it. On a
// Zen 5 that costs up to half the speed in the second-level cache.
const unrolledSets = 8

// eachSet runs body for each of some slice headers, of which there may be none.
func (s mergeStep) eachSet(headers, sets integer, body func(header operand.Mem)) {
	copies := 1
	if s.words > s.vectorWords() {
		copies = unrolledSets
	}
	head, done := s.NewLabel("sets"), s.NewLabel("done")
	s.TESTQ(sets, sets)
	s.JZ(done)
	s.Place(head)
	for i := range copies {
		if i > 0 {
			s.DECQ(sets)
			s.JZ(done)
		}
		body(gen.Mem(headers, i*sliceSize))
	}
	s.ADDQ(imm(copies*sliceSize), headers)
	s.DECQ(sets)
	s.JNZ(head)
	s.Place(done)
}

// combineSet combines result with the step's words of the set whose slice is at header.
func (s mergeStep) combineSet(op operation, header operand.Mem, result []vector) {
	set := s.copyOf(s.offset)
	s.ADDQ(header.Offset(sliceBase), set)
	if s.words == 1 {
		word := s.Vector()
		s.VMOVQ(gen.Mem(set, 0), word.AsX())
		s.bitwiseInto(op, word, result[0], result[0])
		return
	}
	for i, v := range result {
		offset := i * s.VectorBytes()
		if s.mode != mergeCached && offset%lineBytes == 0 {
			s.prefetch([]integer{set}, offset+streamPrefetchBytes)
		}
		s.bitwiseInto(op, gen.Mem(set, offset), v, v)
	}
}

var neonMergeSteps = []int{32, 4, 1}

func setsNEON(n neon) {
	const offset, left = "R1", "R2"
	n.Kernel("merge", mergeSignature, mergeDoc)
	total := n.zeros(1)[0]
	n.Arg("dst", rDst)
	n.Arg("start", offset)
	n.Arg("end", left)
	n.Op("SUB", offset, left)
	n.Op("LSL", gen.Imm(3), offset)
	for _, words := range neonMergeSteps {
		n.whileAtLeast(left, words, []string{offset}, func() {
			n.widenTwiceInto(total, n.sumOfCounts(n.mergeStep(words, offset)))
		})
	}
	n.addLanes(total, left)
	n.Result(0, left)
	n.Op("RET")
}

// mergeStep returns the result for some words at an offset in bytes, which it also
// stores if there is a dst.
func (n neon) mergeStep(words int, offset string) []int {
	const header, sets, set = "R3", "R4", "R5"
	result := n.zeros((words + 1) / 2)
	// combineSet reads the set at header, a few vectors at a time.
	combineSet := func(combine func(result, part int)) {
		const partWords = 8
		n.Op("MOVD", gen.At(sliceBase, header), set)
		n.Op("ADD", offset, set)
		for word := 0; word < words; word += partWords {
			part := n.load(set, 8*word, min(words, partWords))
			for i, v := range part {
				combine(result[word/2+i], v)
			}
			n.free(part...)
		}
	}
	united, merged, stored := n.NewLabel("united"), n.NewLabel("merged"), n.NewLabel("stored")

	n.Base("some", header)
	n.Len("some", sets)
	n.Op("CBZ", sets, united)
	n.Repeat("some", sets, func() {
		short := n.NewLabel("short")
		n.Op("MOVD", gen.At(sliceLen, header), scratch)
		n.Op("CMP", scratch+"<<3", offset)
		n.Op("BGE", short)
		combineSet(func(result, part int) { n.bitwise(opOr, result, part) })
		n.Place(short)
		n.Op("ADD", gen.Imm(sliceSize), header)
	})
	n.Place(united)

	n.Base("all", header)
	n.Len("all", sets)
	n.Op("CBZ", sets, merged)
	combineSet(func(result, part int) { n.andNot(result, part, result) })
	n.Op("SUB", gen.Imm(1), sets)
	n.Op("CBZ", sets, merged)
	n.Repeat("all", sets, func() {
		n.Op("ADD", gen.Imm(sliceSize), header)
		combineSet(func(result, part int) { n.bitwise(opAnd, result, part) })
	})
	n.Place(merged)

	n.Op("CBZ", rDst, stored)
	n.Op("ADD", offset, rDst, set)
	n.storeAndKeep(result, set, 0, words)
	n.Place(stored)
	return result
}
