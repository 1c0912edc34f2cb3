package kernels

// The twin of these kernels is countGo in kernels/count.go.
//
//	for i := range n { total += popcount(op(a[i], b[i], mask[i])) }
//
// countStreams does the same over several stretches of each input at once.

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	countSignature = "func(op int, a, b, mask *uint64, n int) int"
	countDoc       = "counts the set bits of op over n words. Its twin is countGo."

	streamsSignature = "func(op int, a, b, mask *uint64, n, gap int) int"
	streamsDoc       = "adds up count for each stream, gap words after the last. n is a multiple of 96."
)

func countX86(x x86) {
	x.Kernel("count", countSignature, countDoc)
	switchX86(x, "op", countOperations, func(op operation) {
		c := x.newCounter(op)
		c.countShortOrLong()
		c.finish()
	})

	x.Kernel("popcount", "func(a *uint64, n int) int", "is count of a alone, with less to do before its loop.")
	alone := x.newCounter(opFirst)
	alone.countShortOrLong()
	alone.finish()

	x.Kernel("hamming", "func(a, b *uint64, n int) int", "is count of a ^ b for 8 words or more, with less to do for short ones.")
	x.returnIfFewWords(opXor)
	pair := x.newCounter(opXor)
	pair.countShortOrLong()
	pair.finish()

	x.Kernel("countStreams", streamsSignature, streamsDoc)
	switchX86(x, "op", countOperations, func(op operation) {
		c, gap := x.newCounter(op), x.Arg("gap")
		for len(c.streams) < op.streams() {
			var next []integer
			for i, p := range c.streams[len(c.streams)-1] {
				next = append(next, x.GP64())
				x.LEAQ(gen.Mem(p, 0).Idx(gap, 8), next[i])
			}
			c.streams = append(c.streams, next)
		}
		c.countBlocks()
		c.finish()
	})
}

// returnIfFewWords returns the count of 8 to 16 words with no loop, and goes on if
// there are more.
func (x x86) returnIfFewWords(op operation) {
	const fewest, most = 8, 16
	inputs, n, more := x.inputs(op), x.Arg("n"), x.NewLabel("more")
	x.CMPQ(n, imm(most))
	x.JGT(more)
	var total integer
	if x.AVX512 {
		x.SUBQ(imm(fewest), n)
		rest := x.FirstLanes(n)
		sum := x.addCounts(nil, x.combinedWhole(op, inputs, 0))
		x.addCounts(sum, x.combined(op, inputs, x.VectorBytes(), func(m operand.Mem) vector { return x.ReadMasked(m, rest) }))
		// No lane has more than a byte.
		bytes := x.XMM()
		x.VPMOVQB(sum, bytes)
		zero := x.XMM()
		x.VPXOR(zero, zero, zero)
		x.VPSADBW(zero, bytes, bytes)
		total = x.GP64()
		x.VMOVQ(bytes, total)
	} else {
		done := x.NewLabel("done")
		for word := range most {
			if word >= fewest {
				x.CMPQ(n, imm(word))
				x.JEQ(done)
			}
			count := x.combinedWord(op, inputs, 8*word)
			x.POPCNTQ(count, count)
			if total == nil {
				total = count
			} else {
				x.ADDQ(count, total)
			}
		}
		x.Place(done)
	}
	x.Store(total, x.ReturnIndex(0))
	x.Return()
	x.Place(more)
}

// A counter is the state of one count.
type counter struct {
	x86
	op      operation
	streams [][]integer // a pointer to each input, for each stretch
	n       integer     // words left in each stream
	total   vector
	scalar  integer // AVX2 only: what POPCNT has counted
	table   nibbles // AVX2 only
}

func (x x86) newCounter(op operation) *counter {
	c := &counter{x86: x, op: op, streams: [][]integer{x.inputs(op)}, n: x.Arg("n"), total: x.Zero()}
	if !x.AVX512 {
		c.table, c.scalar = x.nibbles(), x.GP64()
		x.XORQ(c.scalar, c.scalar)
	}
	return c
}

func (c *counter) finish() {
	sum := c.addLanes(c.total)
	if !c.AVX512 {
		c.ADDQ(c.scalar, sum)
	}
	c.Store(sum, c.ReturnIndex(0))
	c.Return()
}

// add adds the count of each word of v to sum.
func (c *counter) add(v, sum vector) {
	if c.AVX512 {
		c.addCounts(sum, v)
	} else {
		c.VPADDQ(c.table.wordCounts(v, c.table.mask), sum, sum)
	}
}

func (c *counter) countShortOrLong() {
	inputs, short, done := c.streams[0], c.NewLabel("short"), c.NewLabel("done")
	addFirst := func(k reg.OpmaskVirtual) {
		c.add(c.combined(c.op, inputs, 0, func(m operand.Mem) vector { return c.ReadMasked(m, k) }), c.total)
	}
	// Fewer words would not pay for starting and folding the sums of blocks.
	c.CMPQ(c.n, imm(2*blockWords))
	c.JLT(short)
	if c.AVX512 {
		// Aligned, whole blocks take no jump but their loop's.
		unaligned, aligned := c.NewLabel("unaligned"), c.NewLabel("aligned")
		c.TESTQ(operand.U32(lineBytes-8), inputs[0])
		c.JNZ(unaligned)
		c.Place(aligned)
		c.countBlocks()
		c.TESTQ(c.n, c.n)
		c.JNZ(short)
		c.finish()
		c.Place(unaligned)
		c.alignInputs(inputs[0], inputs, c.n, addFirst)
		c.JMP(aligned)
	} else {
		c.countBlocks()
	}

	c.Place(short)
	if !c.AVX512 {
		c.countSteps()
	}
	c.whileAtLeast(c.n, c.vectorWords(), inputs, func() { c.add(c.combinedWhole(c.op, inputs, 0), c.total) })
	if !c.AVX512 {
		c.whileAtLeast(c.n, 1, inputs, func() {
			w := c.combinedWord(c.op, inputs, 0)
			c.POPCNTQ(w, w)
			c.ADDQ(w, c.scalar)
		})
		return
	}
	c.TESTQ(c.n, c.n)
	c.JZ(done)
	addFirst(c.FirstLanes(c.n))
	c.Place(done)
}

// countSteps counts 16 words at a time on AVX2, where a loop over single vectors
// would spend too much on its branch. Half of a lone input goes to POPCNT.
func (c *counter) countSteps() {
	const stepWords = 16
	// On older Intel cores POPCNT waits for its destination, so four take turns.
	popcntResults := []reg.Register{reg.R10, reg.R11, reg.R12, reg.R13}
	inputs := c.streams[0]
	vectorWords := stepWords
	if c.op == opFirst {
		vectorWords = stepWords / 2
	}
	c.whileAtLeast(c.n, stepWords, inputs, func() {
		counts := c.table.countParts(vectorWords/c.vectorWords(), c.table.mask, func(i int) vector {
			return c.combinedWhole(c.op, inputs, i*c.VectorBytes())
		})
		c.VPADDQ(counts, c.total, c.total)
		for word := vectorWords; word < stepWords; word += len(popcntResults) {
			for i, result := range popcntResults {
				c.POPCNTQ(gen.Mem(inputs[0], 8*(word+i)), result)
			}
			c.ADDQ(popcntResults[1], popcntResults[0])
			c.ADDQ(popcntResults[3], popcntResults[2])
			c.ADDQ(popcntResults[0], c.scalar)
			c.ADDQ(popcntResults[2], c.scalar)
		}
	})
}

// blockWords is 8 vectors on AVX-512, and on AVX2 the 16 that an adder takes. Giving
// POPCNT a share of each block gains nothing on a Zen 3, and loses a fifth where the
// core's other thread is busy.
const blockWords = 64

// eachBlock writes a loop over whole blocks, each taken evenly from the streams.
// The body calls next for the place of each vector.
func (c *counter) eachBlock(body func(next func() (inputs []integer, offset int))) {
	const lineWords = lineBytes / 8
	streams := len(c.streams)
	// locate deals the cache lines of a block out to the streams in turn.
	locate := func(word int) (inputs []integer, offset int) {
		line := word / lineWords
		inputs, offset = c.streams[line%streams], 8*(line/streams*lineWords+word%lineWords)
		if streams > 1 && word%lineWords == 0 {
			c.prefetch(inputs, offset+streamPrefetchBytes)
		}
		return inputs, offset
	}
	c.whileAtLeast(c.n, blockWords/streams, slices.Concat(c.streams...), func() {
		word := 0
		body(func() ([]integer, int) {
			word += c.vectorWords()
			return locate(word - c.vectorWords())
		})
	})
}

// countBlocks counts whole blocks. On AVX2 nothing must have been counted yet.
func (c *counter) countBlocks() {
	if c.AVX512 {
		// Four sums hide the latency of VPADDQ at two vectors a cycle.
		sums := []vector{c.total, c.Zero(), c.Zero(), c.Zero()}
		c.eachBlock(func(next func() ([]integer, int)) {
			for i := range blockWords / c.vectorWords() {
				inputs, offset := next()
				if c.op != opFirst {
					c.add(c.combinedWhole(c.op, inputs, offset), sums[i%len(sums)])
					continue
				}
				counts := c.Vector() // straight from memory, which saves a third of the instructions
				c.VPOPCNTQ(gen.Mem(inputs[0], offset), counts)
				c.VPADDQ(counts, sums[i%len(sums)], sums[i%len(sums)])
			}
		})
		c.VPADDQ(c.apply(c.VPADDQ, sums[2], sums[3]), c.apply(c.VPADDQ, sums[0], sums[1]), c.total)
		return
	}
	const levels = 4
	a := c.newAdder(levels, c.Zero())
	c.eachBlock(func(next func() ([]integer, int)) {
		c.add(a.addBlock(func() vector {
			inputs, offset := next()
			return c.combinedWhole(c.op, inputs, offset)
		}), c.total)
	})
	a.finish(c.total, func(v vector) vector { return c.table.wordCounts(v, c.table.mask) })
}

// countNEON adds up the counts of a step's bytes, at most 128 each, and widens
// only the sum.
func countNEON(n neon) {
	const count, longStep, part = "R3", 32, 8
	n.Kernel("count", countSignature, countDoc)
	switchNEON(n, "op", countOperations, func(op operation) {
		inputs, total := n.inputs(op), n.zeros(1)[0]
		n.Arg("n", count)
		n.MarkLoop("count of "+op.String(), longStep, "words")
		for _, step := range []int{longStep, part, 2, 1} {
			n.whileAtLeast(count, step, inputs, func() {
				var sums []int
				for word := 0; word < step; word += part {
					vectors := n.combined(op, inputs, 8*word, min(step, part))
					sums = append(sums, n.sumOfCounts(vectors))
				}
				n.widenTwiceInto(total, n.mergeAll("VADD", "B16", sums))
			})
		}
		n.addLanes(total, count)
		n.Result(0, count)
		n.Op("RET")
	})
}
