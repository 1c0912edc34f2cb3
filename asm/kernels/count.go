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

	if x.AVX512 {
		x.Kernel("popcount", "func(a *uint64, n int) int", "is count of a alone, with less to do before its loop.")
		c := x.newCounter(opFirst)
		c.countShortOrLong()
		c.finish()
	}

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
		c.VPADDQ(c.apply(c.VPOPCNTQ, v), sum, sum)
	} else {
		c.VPADDQ(c.table.wordCounts(v, c.table.mask), sum, sum)
	}
}

func (c *counter) countShortOrLong() {
	inputs, short, done := c.streams[0], c.NewLabel("short"), c.NewLabel("done")
	addFirst := func(k reg.OpmaskVirtual) {
		c.add(c.combined(c.op, inputs, 0, func(m operand.Mem) vector { return c.ReadMasked(m, k) }), c.total)
	}
	// One block alone would not pay for starting and folding its sums.
	c.CMPQ(c.n, imm(2*(blockVectorWords+c.extraWords())))
	c.JLT(short)
	if c.AVX512 {
		c.alignInputs(inputs[0], inputs, c.n, addFirst)
	}
	c.countBlocks()

	c.Place(short)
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

// blockVectorWords is how much of a block is read as vectors: 8 on AVX-512, and
// on AVX2 the 16 that an adder takes.
const blockVectorWords = 64

// extraWords is how much more of a block goes to POPCNT. AVX2's adder leaves the
// integer units idle, and a core with one that counts keeps up with this many.
// With more inputs, the loads leave no room for that.
func (c *counter) extraWords() int {
	if c.AVX512 || c.op != opFirst {
		return 0
	}
	return 32
}

// eachBlock writes a loop over whole blocks, each taken evenly from the streams.
// The body calls next for the place of each vector, and then extra is called for each extra word.
func (c *counter) eachBlock(body func(next func() (inputs []integer, offset int)), extra func(i int, word operand.Mem)) {
	const lineWords = 8
	streams := len(c.streams)
	step := (blockVectorWords + c.extraWords()) / streams
	// locate deals the cache lines of a block out to the streams in turn.
	locate := func(word int) (inputs []integer, offset int) {
		line := word / lineWords
		inputs, offset = c.streams[line%streams], 8*(line/streams*lineWords+word%lineWords)
		if streams > 1 && word%lineWords == 0 {
			c.prefetch(inputs, offset+streamPrefetchBytes)
		}
		return inputs, offset
	}
	c.whileAtLeast(c.n, step, slices.Concat(c.streams...), func() {
		word := 0
		body(func() ([]integer, int) {
			word += c.vectorWords()
			return locate(word - c.vectorWords())
		})
		for i := range c.extraWords() {
			inputs, offset := locate(blockVectorWords + i)
			extra(i, gen.Mem(inputs[0], offset))
		}
	})
}

// countBlocks counts whole blocks. On AVX2 nothing must have been counted yet.
func (c *counter) countBlocks() {
	if c.AVX512 {
		// Four sums hide the latency of VPADDQ at two vectors a cycle.
		sums := []vector{c.total, c.Zero(), c.Zero(), c.Zero()}
		c.eachBlock(func(next func() ([]integer, int)) {
			for i := range blockVectorWords / c.vectorWords() {
				inputs, offset := next()
				if c.op != opFirst {
					c.add(c.combinedWhole(c.op, inputs, offset), sums[i%len(sums)])
					continue
				}
				counts := c.Vector() // straight from memory, which saves a third of the instructions
				c.VPOPCNTQ(gen.Mem(inputs[0], offset), counts)
				c.VPADDQ(counts, sums[i%len(sums)], sums[i%len(sums)])
			}
		}, nil)
		c.VPADDQ(c.apply(c.VPADDQ, sums[2], sums[3]), c.apply(c.VPADDQ, sums[0], sums[1]), c.total)
		return
	}
	a, sums := c.newAdder(), []integer{c.scalar, c.copyOf(c.scalar)}
	// On older Intel cores POPCNT waits for its destination, so four take turns.
	counts := []reg.Register{reg.R10, reg.R11, reg.R12, reg.R13}
	c.eachBlock(func(next func() ([]integer, int)) {
		c.add(a.addBlock(func() vector {
			inputs, offset := next()
			return c.combinedWhole(c.op, inputs, offset)
		}), c.total)
	}, func(i int, word operand.Mem) {
		c.POPCNTQ(word, counts[i%len(counts)])
		c.ADDQ(counts[i%len(counts)], sums[i%len(sums)])
	})
	c.ADDQ(sums[1], c.scalar)
	for _, plane := range slices.Backward(a.planes[:]) {
		c.VPADDQ(c.total, c.total, c.total)
		c.add(plane, c.total)
	}
	c.add(a.spare, c.total)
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
