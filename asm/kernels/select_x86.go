package kernels

// This kernel is for AVX-512 alone. Its twin is selectByGuesses in kernels/select.go.
//
//	for each block of 16 vectors, and then for each vector that is left {
//		if its count is at most n { n -= count; continue }
//		find the vector, the word and the bit, each by running sums and no branch
//	}

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	selectSignature = "func(x *uint64, words, n int) int"
	selectDoc       = "returns the place of set bit n, below 2^31, in 8 words or more. If they have only count bits, it returns count-n-1, which is negative. Its twin is selectByGuesses."
)

func selectAVX512(x x86) {
	x.Kernel("select", selectSignature, selectDoc)
	at := x.Arg("x")
	left := x.Arg("words")
	n := x.Arg("n")
	inBlock := x.NewLabel("inBlock")
	inVector := x.NewLabel("inVector")
	// pass takes the counts from n, unless the bit is among them.
	pass := func(counts vector, found operand.LabelRef) {
		count := x.addLanes(counts)
		x.CMPQ(count, n)
		x.JGT(found)
		x.SUBQ(count, n)
	}
	// words is the words of the vector at hand.
	words := x.K()
	passWords := func(k reg.OpmaskVirtual) {
		x.KMOVW(k, words)
		pass(x.addCounts(nil, x.ReadMasked(gen.Mem(at, 0), k)), inVector)
	}

	x.alignInputs(at, []integer{at}, left, passWords)
	x.KXNORW(words, words, words)
	counts := x.Vectors(x.groupRows())
	x.whileAtLeast(left, len(counts)*x.vectorWords(), []integer{at}, func() {
		for i, v := range counts {
			x.VPOPCNTQ(gen.Mem(at, i*x.VectorBytes()), v)
		}
		pass(x.addVectors(counts), inBlock)
	})
	x.whileAtLeast(left, x.vectorWords(), []integer{at}, func() { pass(x.addCounts(nil, gen.Mem(at, 0)), inVector) })
	passWords(x.FirstLanes(left))
	x.NOTQ(n)
	x.Store(n, x.ReturnIndex(0))
	x.Return()

	x.Place(inBlock)
	g := group{x: x, words: x.vectorWords(), short: true}
	g.leaves = func(_ operand.Mem, first int) func(int) vector {
		return func(i int) vector { return counts[first+i] }
	}
	index, ranks := x.findLane(g.inOrder(g.count(at, 0)), x.apply(x.VPBROADCASTD, n.As32()), 1)
	x.SHLQ(operand.U8(6), index)
	x.ADDQ(index, at)
	x.selectInVector(at, x.addCounts(nil, gen.Mem(at, 0)), ranks)

	x.Place(inVector)
	x.selectInVector(at, x.addCounts(nil, x.ReadMasked(gen.Mem(at, 0), words)), x.apply(x.VPBROADCASTD, n.As32()))
}

// addVectors adds up the words of a power of two of vectors, in a tree.
func (x x86) addVectors(vectors []vector) vector {
	if len(vectors) == 1 {
		return vectors[0]
	}
	half := len(vectors) / 2
	return x.apply(x.VPADDQ, x.addVectors(vectors[:half]), x.addVectors(vectors[half:]))
}

// findLane takes counts in every so many 32-bit lanes, and the rank of a bit among them
// in every lane. It returns the lane that has the bit, and likewise its rank there.
func (x x86) findLane(counts, ranks vector, spacing int) (lane integer, ranksInLane vector) {
	zero := x.Zero()
	running := counts
	for shift := spacing; shift < x.groupRows(); shift *= 2 {
		running = x.apply(x.VPADDD, running, x.apply(x.VALIGND, operand.U8(x.groupRows()-shift), zero, running))
	}
	reached := x.K()
	lane = x.GP64()
	x.VPCMPGTD(ranks, running, reached)
	x.KMOVW(reached, lane.As32())
	x.TZCNTL(lane.As32(), lane.As32())
	rest := x.apply(x.VPSUBD, running, x.apply(x.VPADDD, counts, ranks))
	return lane, x.apply(x.VPERMD, rest, x.apply(x.VPBROADCASTD, lane.As32()))
}

// selectInVector returns from the kernel with the place of a bit, given its rank in
// the vector at an address and the counts of that vector's words.
func (x x86) selectInVector(at integer, counts, ranks vector) {
	const lanesInWord = 2
	lane, ranks := x.findLane(counts, ranks, lanesInWord)
	word := x.GP64()
	rank := x.GP64()
	bit := x.GP64()
	x.LEAQ(gen.Mem(at, 0).Idx(lane, 4), word)
	x.VMOVD(ranks.AsX(), rank.As32())
	x.MOVL(operand.U32(1), bit.As32())
	x.SHLXQ(rank, bit, bit)
	x.PDEPQ(gen.Mem(word, 0), bit, bit)
	x.TZCNTQ(bit, bit)
	x.SUBQ(x.Arg("x"), word)
	x.LEAQ(gen.Mem(bit, 0).Idx(word, 8), bit)
	x.Store(bit, x.ReturnIndex(0))
	x.Return()
}
