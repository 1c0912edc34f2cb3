package index

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The kernels of bit planes, whose Go twins are seedGo and tallyGo in index/internal/exact/planes.
// A block's counter is a cache line for each binary digit, and one more for the overflow.
//
//	seed:  for each block, for each line of its counter:
//	           fill the line with the next bit of the block's start
//
//	tally: for each live block:
//	           add the block's line of 2^depth planes to the low digits, by carry-save adders
//	           ripple the last carry through the other digits, into the overflow
//	           unless every lane has overflowed, keep the block
//	           prefetch the lines that will be added a few blocks later
//
// No branch depends on a plane. The prefetches run past the last live block into the next planes of
// the blocks that are kept, so they fetch no line in vain, and the next call starts on a warm cache.
const (
	seedSignature  = "func(counters *uint64, starts *uint32, blocks int, digits int)"
	seedDoc        = "is seedGo for at least one block."
	tallySignature = "func(counters *uint64, lines *uint64, planes *int, digits int, live uint64) (left uint64)"
	tallyDoc       = "is tallyGo for %d planes and at least one live block."
)

// tallyDepths are the binary logarithms of the planes that the kernels add at a time.
var tallyDepths = []int{3, 4}

// blocksAhead keeps about as many lines on their way as a core can wait for.
func blocksAhead(depth int) int { return 192 >> depth }

func tallyX86(x *gen.X86) {
	seedX86(x)
	for _, depth := range tallyDepths {
		x.Kernel(fmt.Sprint("tally", 1<<depth), tallySignature, fmt.Sprintf(tallyDoc, 1<<depth))
		counters, lines, planes, size, live, left := x.Arg("counters"), x.Arg("lines"), x.Arg("planes"), x.Arg("digits"), x.Arg("live"), x.GP64()
		x.SHLQ(operand.U8(log2(cacheLine)), size)
		x.XORL(left.As32(), left.As32())
		ones := x.Vector()
		x.VPBROADCASTQ(x.Constant("ones", ^uint64(0)), ones)
		ahead := skipBlocksX86(x, live, blocksAhead(depth))
		fetched := x.GP64()
		x.XORL(fetched.As32(), fetched.As32())
		next := x.NewLabel("block")
		x.Place(next)
		line, counter, overflow := x.GP64(), x.GP64(), x.GP64()
		x.TZCNTQ(live, line)
		x.MOVQ(line, counter)
		x.IMULQ(size, counter)
		x.SHLQ(operand.U8(log2(cacheLine)), line)
		x.ADDQ(line, counter)
		x.ADDQ(counters, counter)
		x.ADDQ(lines, line)
		x.LEAQ(gen.Indexed(counter, size, 1), overflow)
		plane := func(i int) operand.Mem {
			offset := x.GP64()
			x.MOVQ(gen.Mem(planes, 8*i), offset)
			return gen.Indexed(line, offset, 8)
		}
		var carries []reg.VecVirtual
		for at := 0; at < cacheLine; at += x.VectorBytes() {
			carries = append(carries, addPlanesX86(x, gen.Mem(counter, at), depth, func(i int) operand.Mem { return plane(i).Offset(at) }))
		}
		all := rippleX86(x, counter, overflow, depth, carries)

		kept := x.GP64()
		x.BLSIQ(live, kept)
		if x.AVX512 {
			full := x.K()
			x.VPCMPEQD(ones, all, full)
			x.KORTESTW(full, full)
		} else {
			x.VPTEST(ones, all)
		}
		x.CMOVQCS(left, kept)
		x.ORQ(kept, left)
		prefetchPlanesX86(x, depth, lines, planes, live, left, ahead, fetched)
		x.BLSRQ(live, live)
		x.JNZ(next)
		x.Store(left, x.ReturnIndex(0))
		x.Return()
	}
}

// skipBlocksX86 returns live without its lowest count blocks.
func skipBlocksX86(x *gen.X86, live reg.GPVirtual, count int) reg.GPVirtual {
	rest := x.GP64()
	if x.AVX512 {
		x.MOVQ(operand.I32(-1<<count), rest)
		x.PDEPQ(live, rest, rest)
		return rest
	}
	// Zen 1 and 2 take hundreds of cycles for a PDEP. Only prefetches wait for this chain.
	x.MOVQ(live, rest)
	for range count {
		x.BLSRQ(rest, rest)
	}
	return rest
}

// prefetchPlanesX86 prefetches the first block of ahead, or else the next planes of the first block
// that is left and not yet fetched, or else, to no effect, the block at hand.
func prefetchPlanesX86(x *gen.X86, depth int, lines, planes, live, left, ahead, fetched reg.GPVirtual) {
	block, list, first := x.GP64(), x.GP64(), x.GP64()
	x.LEAQ(gen.Mem(planes, 8<<depth), list)
	x.ANDNQ(left, fetched, block)
	x.CMOVQEQ(live, block)
	x.CMOVQEQ(planes, list)
	x.BLSIQ(block, first)
	x.TESTQ(ahead, ahead)
	x.CMOVQNE(ahead, block)
	x.CMOVQNE(planes, list)
	x.CMOVQNE(fetched, first)
	x.ORQ(first, fetched)
	x.BLSRQ(ahead, ahead)
	x.TZCNTQ(block, block)
	x.SHLQ(operand.U8(log2(cacheLine)), block)
	x.ADDQ(lines, block)
	for i := range 1 << depth {
		x.MOVQ(gen.Mem(list, 8*i), first)
		x.PREFETCHT0(gen.Indexed(block, first, 8))
	}
}

// addPlanesX86 adds a vector of each plane to the low digits, and returns the carry.
func addPlanesX86(x *gen.X86, counter operand.Mem, depth int, plane func(int) operand.Mem) reg.VecVirtual {
	digits, taken := make([]reg.VecVirtual, depth), 0
	for i := range digits {
		digits[i] = x.Read(counter.Offset(i * cacheLine))
	}
	var sum func(depth int) reg.VecVirtual
	sum = func(depth int) reg.VecVirtual {
		if depth == 0 {
			taken++
			return x.Read(plane(taken - 1))
		}
		a, b, digit := sum(depth-1), sum(depth-1), digits[depth-1]
		if x.AVX512 {
			const parity, carry = 0x96, 0xd4 // the second is of a, b and their parity with the digit
			x.VPTERNLOGQ(operand.U8(parity), a, b, digit)
			x.VPTERNLOGQ(operand.U8(carry), digit, b, a)
			return a
		}
		both := x.Vector()
		x.VPAND(a, b, both)
		x.VPXOR(a, b, b)
		x.VPAND(b, digit, a)
		x.VPXOR(b, digit, digit)
		x.VPOR(both, a, a)
		return a
	}
	carry := sum(depth)
	for i, digit := range digits {
		x.Move(digit, counter.Offset(i*cacheLine))
	}
	return carry
}

// rippleX86 adds a line of carries to the digits from the given one on. It uses counter up,
// and returns the AND of the overflow's vectors.
func rippleX86(x *gen.X86, counter, overflow reg.GPVirtual, from int, carries []reg.VecVirtual) reg.VecVirtual {
	and, or, xor := x.VPAND, x.VPOR, x.VPXOR
	if x.AVX512 {
		and = func(a, b, out operand.Op) { x.VPANDQ(a, b, out) }
		or = func(a, b, out operand.Op) { x.VPORQ(a, b, out) }
		xor = func(a, b, out operand.Op) { x.VPXORQ(a, b, out) }
	}
	x.ADDQ(operand.U32(from*cacheLine), counter)
	whileBelowX86(x, counter, overflow, func() {
		for i, carry := range carries {
			at := gen.Mem(counter, i*x.VectorBytes())
			digit, sum := x.Read(at), x.Vector()
			xor(carry, digit, sum)
			and(digit, carry, carry)
			x.Move(sum, at)
		}
		x.ADDQ(operand.U8(cacheLine), counter)
	})
	for i, carry := range carries {
		at := gen.Mem(overflow, i*x.VectorBytes())
		or(at, carry, carry)
		if x.Move(carry, at); i > 0 {
			and(carry, carries[0], carries[0])
		}
	}
	return carries[0]
}

func seedX86(x *gen.X86) {
	x.Kernel("seed", seedSignature, seedDoc)
	counter, starts, digits := x.Arg("counters"), x.Arg("starts"), x.Arg("digits")
	x.Repeat("block", x.Arg("blocks"), func() {
		start, lines := x.Vector(), x.GP64()
		x.VPBROADCASTD(gen.Mem(starts, 0), start)
		x.ADDQ(operand.U8(4), starts)
		x.LEAQ(gen.Mem(digits, 1), lines)
		x.Repeat("digit", lines, func() {
			digit := x.Vector()
			x.VPSLLD(operand.U8(31), start, digit)
			x.VPSRAD(operand.U8(31), digit, digit)
			x.VPSRLD(operand.U8(1), start, start)
			for at := 0; at < cacheLine; at += x.VectorBytes() {
				x.Move(digit, gen.Mem(counter, at))
			}
			x.ADDQ(operand.U8(cacheLine), counter)
		})
	})
	x.Return()
}

// lineVectors is how many NEON registers a cache line fills.
const lineVectors = cacheLine / 16

func tallyNEON(n *gen.NEON) {
	seedNEON(n)
	const (
		counters, lines, planes, size, live, left = "R0", "R1", "R2", "R3", "R4", "R5"
		line, counter, overflow, address, a, b    = "R6", "R7", "R8", "R9", "R10", "R11"
		ahead, fetched, list                      = "R12", "R13", "R14"
		carry                                     = 0 // the first register of the line of carries
	)
	v := func(i int) string { return gen.V(i, "B16") }
	for _, depth := range tallyDepths {
		n.Kernel(fmt.Sprint("tally", 1<<depth), tallySignature, fmt.Sprintf(tallyDoc, 1<<depth))
		for _, arg := range [][2]string{{"counters", counters}, {"lines", lines}, {"planes", planes}, {"digits", size}, {"live", live}} {
			n.Arg(arg[0], arg[1])
		}
		n.Op("LSL", gen.Imm(log2(cacheLine)), size)
		n.Op("MOVD", "ZR", left)
		n.Op("MOVD", "ZR", fetched)
		n.Op("MOVD", live, ahead)
		clearLowest := func(mask string) {
			n.Op("SUB", "$1", mask, b)
			n.Op("AND", b, mask)
		}
		lowest := func(mask, dst string) {
			n.Op("NEG", mask, dst)
			n.Op("AND", mask, dst)
		}
		n.Op("MOVD", gen.Imm(blocksAhead(depth)), a)
		n.Repeat("skip", a, func() { clearLowest(ahead) })
		n.MarkLoop(fmt.Sprintf("Add %d bit planes of 512 codes", 1<<depth), 1<<depth, "planes")
		next := n.NewLabel("block")
		n.Place(next)
		n.Op("RBIT", live, a)
		n.Op("CLZ", a, a)
		n.Op("ADD", shifted(a, cacheLine), lines, line)
		n.Op("ADD", shifted(a, cacheLine), counters, counter)
		n.Op("MADD", size, counter, a, counter)
		n.Op("ADD", size, counter, overflow)
		n.Op("MOVD", planes, list)
		plane := func(i int) string {
			n.Op("MOVD", gen.At(8*i, list), address)
			n.Op("ADD", shifted(address, 8), line, address)
			return address
		}
		for half := range 2 {
			addPlanesNEON(n, counter, half, depth, carry+2*half, plane)
		}

		const digit, sum = lineVectors, 2 * lineVectors
		n.Op("ADD", gen.Imm(depth*cacheLine), counter)
		whileBelowNEON(n, counter, overflow, func() {
			n.Op("VLD1", "("+counter+")", gen.List(digit, lineVectors, "B16"))
			for i := range lineVectors {
				n.Op("VEOR", v(carry+i), v(digit+i), v(sum+i))
				n.Op("VAND", v(digit+i), v(carry+i), v(carry+i))
			}
			n.Op("VST1.P", gen.List(sum, lineVectors, "B16"), gen.At(cacheLine, counter))
		})
		n.Op("VLD1", "("+overflow+")", gen.List(digit, lineVectors, "B16"))
		for i := range lineVectors {
			n.Op("VORR", v(carry+i), v(digit+i), v(digit+i))
		}
		n.Op("VST1", gen.List(digit, lineVectors, "B16"), "("+overflow+")")
		for i := 1; i < lineVectors; i++ {
			n.Op("VAND", v(digit+i), v(digit), v(digit))
		}
		n.Op("VMOV", gen.V(digit, "D[0]"), a)
		n.Op("VMOV", gen.V(digit, "D[1]"), b)
		n.Op("AND", b, a)
		n.Op("CMN", "$1", a)
		lowest(live, b)
		n.Op("CSEL", "EQ", "ZR", b, b)
		n.Op("ORR", b, left)

		// This follows prefetchPlanesX86.
		n.Op("ADD", gen.Imm(8<<depth), list)
		n.Op("BICS", fetched, left, a)
		n.Op("CSEL", "EQ", live, a, a)
		n.Op("CSEL", "EQ", planes, list, list)
		lowest(a, b)
		n.Op("CMP", "$0", ahead)
		n.Op("CSEL", "NE", ahead, a, a)
		n.Op("CSEL", "NE", planes, list, list)
		n.Op("CSEL", "NE", "ZR", b, b)
		n.Op("ORR", b, fetched)
		clearLowest(ahead)
		n.Op("RBIT", a, a)
		n.Op("CLZ", a, a)
		n.Op("ADD", shifted(a, cacheLine), lines, line)
		for i := range 1 << depth {
			n.Op("PRFM", "("+plane(i)+")", "PLDL1KEEP")
		}
		clearLowest(live)
		n.Op("CBNZ", live, next)
		n.Result(0, left)
		n.Op("RET")
	}
}

// addPlanesNEON adds one half of each plane's line to the low digits, and leaves the carry in
// two registers from the given one. It uses those from V4 on.
func addPlanesNEON(n *gen.NEON, counter string, half, depth, carry int, plane func(int) string) {
	const digits = lineVectors
	registers := func(first int) string { return pair(fmt.Sprint("F", first), fmt.Sprint("F", first+1)) }
	at, taken := half*cacheLine/2, 0
	for i := range depth {
		n.Op("FLDPQ", gen.At(i*cacheLine+at, counter), registers(digits+2*i))
	}
	var sum func(level, out, free int)
	sum = func(level, out, free int) {
		if level == 0 {
			n.Op("FLDPQ", gen.At(at, plane(taken)), registers(out))
			taken++
			return
		}
		sum(level-1, out, free)
		sum(level-1, free, free+2)
		for i := range 2 {
			a, differ, digit := gen.V(out+i, "B16"), gen.V(free+i, "B16"), gen.V(digits+2*(level-1)+i, "B16")
			n.Op("VEOR", a, differ, differ)
			n.Op("VBIT", differ, digit, a)
			n.Op("VEOR", differ, digit, digit)
		}
	}
	sum(depth, carry, digits+2*depth)
	for i := range depth {
		n.Op("FSTPQ", registers(digits+2*i), gen.At(i*cacheLine+at, counter))
	}
}

func seedNEON(n *gen.NEON) {
	const counter, starts, blocks, digits, start, lines, digit = "R0", "R1", "R2", "R3", "R4", "R5", "R6"
	n.Kernel("seed", seedSignature, seedDoc)
	for _, arg := range [][2]string{{"counters", counter}, {"starts", starts}, {"blocks", blocks}, {"digits", digits}} {
		n.Arg(arg[0], arg[1])
	}
	n.Repeat("block", blocks, func() {
		n.Op("MOVWU.P", gen.At(4, starts), start)
		n.Op("ADD", "$1", digits, lines)
		n.Repeat("digit", lines, func() {
			n.Op("SBFX", "$0", start, "$1", digit)
			n.Op("LSR", "$1", start)
			n.Op("VDUP", digit, gen.V(0, "D2"))
			for range 2 {
				n.Op("FSTPQ.P", pair("F0", "F0"), gen.At(cacheLine/2, counter))
			}
		})
	})
	n.Op("RET")
}
