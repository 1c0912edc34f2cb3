package kernels

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// These are the ways to make the leaves of a group. None reads outside the
// query or the group's rows.

// wholeLeaf is for a width at which a vector holds whole rows, or a row whole vectors.
func (x x86) wholeLeaf(op operation, query integer, words int) func(operand.Mem, int) vector {
	parts := x.repeatQuery(query, words)
	part := func(codes operand.Mem, leaf, i int) vector {
		return x.bitwise(op, codes.Offset((leaf*len(parts)+i)*x.VectorBytes()), parts[i])
	}
	if x.AVX512 {
		return func(codes operand.Mem, leaf int) (sum vector) {
			for i := range parts {
				sum = x.addCounts(sum, part(codes, leaf, i))
			}
			return sum
		}
	}
	table := x.nibbles()
	return func(codes operand.Mem, leaf int) vector {
		return table.countParts(len(parts), table.mask, func(i int) vector { return part(codes, leaf, i) })
	}
}

// repeatQuery fills one vector with copies of a short query, or several with a long one.
func (x x86) repeatQuery(query integer, words int) (parts []vector) {
	first := gen.Mem(query, 0)
	switch {
	case words >= x.vectorWords():
		for i := range words / x.vectorWords() {
			parts = append(parts, x.Read(first.Offset(i*x.VectorBytes())))
		}
		return parts
	case words == 1:
		return []vector{x.apply(x.VPBROADCASTQ, first)}
	case words == 4:
		return []vector{x.apply(x.VBROADCASTI64X4, first)}
	case x.AVX512:
		return []vector{x.apply(x.VBROADCASTI32X4, first)}
	}
	v := x.Vector()
	x.VBROADCASTI128(first, v)
	return []vector{v}
}

// paddedLeaf pads two rows of three words to four words each, on AVX-512.
func (x x86) paddedLeaf(op operation, query integer) func(operand.Mem, int) vector {
	mask := func(lanes uint32) reg.OpmaskVirtual {
		bits, k := x.GP32(), x.K()
		x.MOVL(operand.U32(lanes), bits)
		x.KMOVW(bits, k)
		return k
	}
	// Word 7 of a masked load is zero. VPEXPANDQ would do, but is slow on AMD.
	twice := x.apply(x.VPERMQ, x.ReadMasked(gen.Mem(query, 0), mask(0x07)), x.Read(x.Constant("oneRowTwice", 0, 1, 2, 7, 0, 1, 2, 7)))
	padding, twoRows := x.Read(x.Constant("twoRowsPadded", 0, 1, 2, 7, 3, 4, 5, 7)), mask(0x3f)
	return func(codes operand.Mem, leaf int) vector {
		v := x.apply(x.VPERMQ, x.ReadMasked(codes.Offset(48*leaf), twoRows), padding)
		return x.apply(x.VPOPCNTQ, x.bitwise(op, v, twice))
	}
}

// overlappingLeaf reads a row of three words with one word of a neighbour, on
// AVX2: even rows with the next word, and odd rows with the one before.
func (x x86) overlappingLeaf(op operation, query integer) func(operand.Mem, int) vector {
	table, even, odd := x.nibbles(), x.Vector(), x.Vector()
	x.VBROADCASTI128(gen.Mem(query, 0), even)
	x.VPBLENDD(operand.U8(0xf0), x.apply(x.VPBROADCASTQ, gen.Mem(query, 16)), even, even)
	x.VPERMQ(operand.U8(0x90), even, odd)
	queries, masks := []vector{even, odd}, []vector{x.Read(x.nibbleWindow().Offset(5 * 8)), x.Read(x.nibbleWindow().Offset(3 * 8))}
	return func(codes operand.Mem, leaf int) vector {
		side := leaf % 2
		return table.wordCounts(x.bitwise(op, codes.Offset(24*leaf-8*side), queries[side]), masks[side])
	}
}

// nibbleWindow has a vector of zeros, one of low nibbles and another of zeros.
// The vector at byte i, up to 32, keeps the last i bytes, and the vector at byte
// 64-i keeps the first i.
func (x x86) nibbleWindow() operand.Mem {
	const low = 0x0f0f0f0f0f0f0f0f
	return x.Constant("nibbleWindow", 0, 0, 0, 0, low, low, low, low, 0, 0, 0, 0)
}

// firstBytesMask returns the address of a nibble mask that keeps up to 32 bytes.
func (x x86) firstBytesMask(bytes integer) integer {
	p := x.GP64()
	x.LEAQ(x.nibbleWindow().Offset(64), p)
	x.SUBQ(bytes, p)
	return p
}

// fourStrides returns the addresses of a row and of the next three. stride3 is
// three times stride.
func fourStrides(first operand.Mem, stride, stride3 integer) []operand.Mem {
	return []operand.Mem{first, first.Idx(stride, 1), first.Idx(stride, 2), first.Idx(stride3, 1)}
}

func (x x86) tripled(r integer) integer {
	product := x.GP64()
	x.LEAQ(gen.Mem(r, 0).Idx(r, 2), product)
	return product
}

// partCounter counts rows of any width, a vector at a time.
type partCounter struct {
	add    func(part, sum vector)
	finish func(last operand.Mem, sum vector) vector // adds the last part, and gives the leaf
}

// anyWidthLeaves walks four rows side by side, of 5 words or more. Sums could
// overflow beyond 124 words on AVX2, and beyond 4,088 on AVX-512. A row
// need not be whole words.
func (x x86) anyWidthLeaves(op operation, query, stride integer) func(operand.Mem, int) func(int) vector {
	newCounter := x.overlappingCounter
	if x.AVX512 {
		newCounter = x.maskedCounter
	}
	// whole is the bytes before the last part, which has from one byte to a vector.
	whole, lastBytes := x.GP64(), x.copyOf(stride)
	x.LEAQ(gen.Mem(stride, -1), whole)
	x.ANDQ(imm(-x.VectorBytes()), whole)
	x.SUBQ(whole, lastBytes)
	stride3 := x.tripled(stride)
	counter := newCounter(op, gen.Mem(query, 0).Idx(whole, 1), lastBytes)

	return func(codes operand.Mem, first int) func(int) vector {
		p, offset, done := x.GP64(), x.GP64(), x.NewLabel("done")
		rows := fourStrides(gen.Mem(p, 0), stride, stride3)
		x.LEAQ(codes, p)
		for range first / 4 {
			x.LEAQ(gen.Mem(p, 0).Idx(stride, 4), p)
		}
		// The lines ahead are asked for in the order of memory, as many as each part reads.
		ahead := x.copyOf(p)
		prefetchPart := func() {
			for line := 0; line < len(rows)*x.VectorBytes(); line += lineBytes {
				x.PREFETCHT0(gen.Mem(ahead, line+prefetchBytes))
			}
		}
		sums := []vector{x.Zero(), x.Zero(), x.Zero(), x.Zero()}
		x.XORQ(offset, offset)
		x.TESTQ(whole, whole)
		x.JZ(done)
		head := x.NewLabel("part")
		x.Place(head)
		part := x.Read(gen.Mem(query, 0).Idx(offset, 1))
		prefetchPart()
		x.ADDQ(imm(len(rows)*x.VectorBytes()), ahead)
		for i, row := range rows {
			counter.add(x.bitwise(op, row, part), sums[i])
		}
		x.ADDQ(imm(x.VectorBytes()), p)
		x.ADDQ(imm(x.VectorBytes()), offset)
		x.CMPQ(offset, whole)
		x.JLT(head)
		x.Place(done)
		if !x.AVX512 { // back up, to end with the row
			x.SUBQ(whole, p)
			x.LEAQ(gen.Mem(p, -32).Idx(stride, 1), p)
		}
		prefetchPart()
		return func(i int) vector { return counter.finish(rows[i], sums[i]) }
	}
}

// maskedCounter reads the last part under a mask, on AVX-512.
func (x x86) maskedCounter(op operation, lastOfQuery operand.Mem, lastBytes integer) partCounter {
	k := x.firstBytes(lastBytes)
	query := x.readBytes(lastOfQuery, k)
	add := func(part, sum vector) { x.addCounts(sum, part) }
	return partCounter{add, func(last operand.Mem, sum vector) vector {
		add(x.bitwise(op, x.readBytes(last, k), query), sum)
		return sum
	}}
}

// overlappingCounter reads the last 32 bytes and drops those already counted, on AVX2.
func (x x86) overlappingCounter(op operation, lastOfQuery operand.Mem, lastBytes integer) partCounter {
	table, p := x.nibbles(), x.GP64()
	x.LEAQ(x.nibbleWindow(), p)
	mask := x.Read(gen.Mem(p, 0).Idx(lastBytes, 1))
	x.LEAQ(lastOfQuery, p)
	query := x.Read(gen.Mem(p, -32).Idx(lastBytes, 1))
	return partCounter{
		func(part, sum vector) { x.VPADDB(table.byteCounts(part, table.mask), sum, sum) },
		func(last operand.Mem, sum vector) vector {
			plus, minus := table.lookUp(x.bitwise(op, last, query), mask)
			return x.sumDifferences(accumulate(x.VPADDB, sum, plus), minus)
		},
	}
}
