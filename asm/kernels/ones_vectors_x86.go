package kernels

// This is the way of the kernel ones for a few bits in each word, on AVX2. It takes
// the lowest bits from four words at once:
//
//	for each round of the step {
//		places[round] = popcount(the zeros below each word's lowest bit)
//		clear each word's lowest bit
//	}
//	for each of the four words { write its places at dst; dst += popcount(word) }
//
// Words that have more bits than the step, or whose places end near the end of dst,
// are written one place at a time.

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// listByVectors writes the whole loop for a step of 4 or 8.
func (l listing) listByVectors(step int) {
	words := l.vectorWords()
	left := l.Arg("n")
	table := l.nibbles()
	minusOne := l.Read(l.repeated("allOnes", 1<<64-1))
	nextWord := l.repeated("sixtyFours", 64<<32|64)
	// The lower lane of base has the place of the first word, and the upper that of the third.
	thirdWord := l.Constant("thirdWord", 0, 0, 128<<32|128, 128<<32|128)
	// A vector writes at most a step for each of its words.
	l.SUBQ(imm(4*(words*step-mostSurplus)), l.limit)

	singly := l.NewLabel("singly")
	next := l.NewLabel("next")
	done := l.NewLabel("done")
	head := l.loop("vector")
	l.CMPQ(left, imm(words))
	l.JLT(singly)
	rest := l.Read(gen.Mem(l.block, 0))
	l.VPTEST(rest, rest)
	l.JZ(next)
	l.CMPQ(l.dst, l.limit)
	l.JHI(singly)

	lane := l.XMM()
	l.VMOVD(l.first.As32(), lane)
	evenBase := l.apply(l.VPADDD, thirdWord, l.apply(l.VPBROADCASTD, lane))
	oddBase := l.apply(l.VPADDD, nextWord, evenBase)
	var places [2][]vector // of the even and the odd words, four in each lane
	for range step / 4 {
		var rounds []vector
		for range 4 {
			lowered := l.apply(l.VPADDQ, minusOne, rest)
			rounds = append(rounds, table.wordCounts(l.bitwise(opAndNot, lowered, rest), table.mask))
			rest = l.bitwise(opAnd, lowered, rest)
		}
		even, odd := l.transposeWords(rounds)
		places[0] = append(places[0], l.apply(l.VPADDD, evenBase, even))
		places[1] = append(places[1], l.apply(l.VPADDD, oddBase, odd))
	}
	l.VPTEST(rest, rest)
	l.JNZ(singly)
	for word := range words {
		for i, v := range places[word%2] {
			at := gen.Mem(l.dst, i*laneBytes)
			if word < 2 {
				l.VMOVDQU(v.AsX(), at)
			} else {
				l.VEXTRACTI128(operand.U8(1), v, at)
			}
		}
		count := l.GP64()
		l.MOVQ(gen.Mem(l.block, 8*word), count)
		l.POPCNTQ(count, count)
		l.LEAQ(gen.Mem(l.dst, 0).Idx(count, 4), l.dst)
	}
	l.Place(next)
	l.ADDQ(imm(8*words), l.block)
	l.ADDQ(imm(64*words), l.first)
	l.SUBQ(imm(words), left)
	l.JGT(head)
	l.JMP(done)

	l.Place(singly)
	for word := range words {
		zero := l.NewLabel("zero")
		w := listedWord{bits: l.GP64(), place: l.GP64()}
		l.CMPQ(left, imm(word))
		l.JLE(done)
		l.MOVQ(gen.Mem(l.block, 8*word), w.bits)
		l.TESTQ(w.bits, w.bits)
		l.JZ(zero)
		l.LEAQ(gen.Mem(l.first, 64*word), w.place)
		l.writeInSteps(1, w)
		l.Place(zero)
	}
	l.JMP(next)
	l.Place(done)
}
