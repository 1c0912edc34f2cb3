package gf2

// The twin of these kernels is paritiesGo in gf2/mulvec.go.
//
//	for each group of 8 rows:
//		sum[r] = XOR over the vectors of row r of (vector AND v)
//		fold the 8 sums into one lane a row
//		store the lanes' parities as one byte
//
// Rows that are shorter than a vector and divide it are loaded several at a
// time, and enter the fold part of the way down.

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	paritiesSignature = "func(dst, rows *uint64, v []uint64, groups int)"
	paritiesDoc       = "writes a byte of dst for each of groups > 0 groups of 8 rows of len(v) > 0 words."

	groupRows = 8
	andXor    = operand.U8(0x78) // VPTERNLOG: destination ^= a & b
	xorXor    = operand.U8(0x96) // VPTERNLOG: destination ^= a ^ b
)

// parityX86 holds the arguments of the kernel that is being written.
type parityX86 struct {
	*gen.X86
	dst, rows, v, words, groups reg.GPVirtual
}

func mulVecX86(x *gen.X86) {
	x.Kernel("parities", paritiesSignature, paritiesDoc)
	p := parityX86{x, x.Arg("dst"), x.Arg("rows"), x.Base("v"), x.Len("v"), x.Arg("groups")}
	for _, words := range []int{1, 2, 4, 8, 16} {
		other := x.NewLabel("wider")
		x.CMPQ(p.words, operand.U8(words))
		x.JNE(other)
		p.fixed(words)
		x.Place(other)
	}
	p.general()
}

// fixed handles rows of a power of two words, with v held in registers.
func (p parityX86) fixed(words int) {
	size := p.VectorBytes()
	v := p.Vectors(max(1, 8*words/size))
	switch {
	case 8*words >= size:
		for i := range v {
			v[i] = p.Read(gen.Mem(p.v, i*size))
		}
	case words == 1:
		p.VPBROADCASTQ(gen.Mem(p.v, 0), v[0])
	case !p.AVX512:
		p.VBROADCASTI128(gen.Mem(p.v, 0), v[0])
	case words == 2:
		p.VBROADCASTI64X2(gen.Mem(p.v, 0), v[0])
	default:
		p.VBROADCASTI64X4(gen.Mem(p.v, 0), v[0])
	}
	sums := p.Vectors(min(groupRows, groupRows*8*words/size))
	finish := p.finisher(len(sums))
	p.Repeat("group", p.groups, func() {
		for r, sum := range sums {
			first := gen.Mem(p.rows, r*len(v)*size)
			if p.AVX512 {
				p.VPANDQ(first, v[0], sum)
			} else {
				p.VPAND(first, v[0], sum)
			}
			for i := 1; i < len(v); i++ {
				p.accumulate(first.Offset(i*size), v[i], sum)
			}
		}
		p.ADDQ(operand.U32(groupRows*8*words), p.rows)
		finish(sums)
	})
	p.Return()
}

// general handles any width: whole vectors, then a tail.
func (p parityX86) general() {
	lanes := p.VectorBytes() / 8
	stride, stride3, tail, end := p.GP64(), p.GP64(), p.GP64(), p.GP64()
	p.IMUL3Q(operand.U8(8), p.words, stride)
	p.LEAQ(operand.Mem{Base: stride, Index: stride, Scale: 2}, stride3)
	p.MOVQ(p.words, tail)
	p.ANDQ(operand.U8(lanes-1), tail)
	p.SUBQ(tail, p.words)
	p.LEAQ(operand.Mem{Base: p.v, Index: p.words, Scale: 8}, end)
	pieces := p.tailPieces(tail)
	finish := p.finisher(groupRows)

	cursor, half := p.GP64(), p.GP64()
	row := func(r int) operand.Mem {
		base := []reg.Register{p.rows, half}[r/4]
		return []operand.Mem{
			{Base: base},
			{Base: base, Index: stride, Scale: 1},
			{Base: base, Index: stride, Scale: 2},
			{Base: base, Index: stride3, Scale: 1},
		}[r%4]
	}
	sums := p.Vectors(groupRows)
	p.Repeat("group", p.groups, func() {
		step, test := p.NewLabel("step"), p.NewLabel("test")
		for _, sum := range sums {
			p.VXORPS(sum, sum, sum)
		}
		p.MOVQ(p.v, cursor)
		p.LEAQ(operand.Mem{Base: p.rows, Index: stride, Scale: 4}, half)
		p.JMP(test)
		p.Place(step)
		v := p.Read(gen.Mem(cursor, 0))
		for r, sum := range sums {
			p.accumulate(row(r), v, sum)
		}
		for _, pointer := range []reg.Register{cursor, p.rows, half} {
			p.ADDQ(operand.U8(p.VectorBytes()), pointer)
		}
		p.Place(test)
		p.CMPQ(cursor, end)
		p.JB(step)

		for _, piece := range pieces {
			skip := p.NewLabel("rest")
			p.TESTQ(operand.U32(piece.when), tail)
			p.JZ(skip)
			v = piece.load(gen.Mem(cursor, 0))
			for r, sum := range sums {
				p.accumulate(piece.load(row(r)), v, sum)
			}
			for _, pointer := range []reg.Register{cursor, p.rows, half} {
				piece.advance(pointer)
			}
			p.Place(skip)
		}
		p.LEAQ(operand.Mem{Base: half, Index: stride3, Scale: 1}, p.rows)
		finish(sums)
	})
	p.Return()
}

// A piece is a load of less than a vector, which is needed when the words of
// the tail have a bit in common with when.
type piece struct {
	when    int
	load    func(operand.Mem) reg.VecVirtual
	advance func(pointer reg.Register)
}

// tailPieces returns the loads for a tail of count words. AVX2's masked load is
// no option: under qemu it faults on the words that are masked off.
func (p parityX86) tailPieces(count reg.GPVirtual) []piece {
	if p.AVX512 {
		mask := p.FirstLanes(count)
		return []piece{{
			when:    7,
			load:    func(from operand.Mem) reg.VecVirtual { return p.ReadMasked(from, mask) },
			advance: func(pointer reg.Register) { p.LEAQ(gen.Mem(pointer, 0).Idx(count, 8), pointer) },
		}}
	}
	exactly := func(words int, move func(from, to operand.Op)) piece {
		return piece{words, func(from operand.Mem) reg.VecVirtual {
			v := p.YMM()
			move(from, v.AsX())
			return v
		}, func(pointer reg.Register) { p.ADDQ(operand.U8(8*words), pointer) }}
	}
	return []piece{exactly(2, p.VMOVDQU), exactly(1, p.VMOVQ)}
}

// accumulate writes sum ^= row & v.
func (p parityX86) accumulate(row operand.Op, v, sum reg.VecVirtual) {
	if p.AVX512 {
		p.VPTERNLOGQ(andXor, row, v, sum)
		return
	}
	product := p.YMM()
	p.VPAND(row, v, product)
	p.VPXOR(product, sum, sum)
}

// finisher loads the constants for folding a group that lies in count vectors.
// The function that it returns folds one and stores its byte.
func (p parityX86) finisher(count int) func(sums []reg.VecVirtual) {
	if p.AVX512 {
		return p.finisherAVX512(count)
	}
	return p.finisherAVX2(count)
}

// foldPairs halves sums with fold until at most limit are left.
func foldPairs(sums []reg.VecVirtual, limit int, fold func(a, b reg.VecVirtual) reg.VecVirtual) []reg.VecVirtual {
	for len(sums) > limit {
		var folded []reg.VecVirtual
		for i := 0; i < len(sums); i += 2 {
			folded = append(folded, fold(sums[i], sums[i+1]))
		}
		sums = folded
	}
	return sums
}

func (p parityX86) finisherAVX512(count int) func([]reg.VecVirtual) {
	one := broadcast(p.X86, "one", 1)
	var even, odd reg.VecVirtual
	if count > 1 {
		even = p.Read(p.Constant("evenWords", 0, 2, 4, 6, 8, 10, 12, 14))
		odd = p.Read(p.Constant("oddWords", 1, 3, 5, 7, 9, 11, 13, 15))
	}
	return func(sums []reg.VecVirtual) {
		sum := foldPairs(sums, 1, func(a, b reg.VecVirtual) reg.VecVirtual {
			t := p.ZMM()
			p.VMOVDQA64(a, t)
			p.VPERMT2Q(b, even, t)
			p.VPERMT2Q(b, odd, a)
			p.VPXORQ(t, a, a)
			return a
		})[0]
		parities := p.K()
		p.VPOPCNTQ(sum, sum)
		p.VPTESTMQ(one, sum, parities)
		p.KMOVB(parities, gen.Mem(p.dst, 0))
		p.INCQ(p.dst)
	}
}

func (p parityX86) finisherAVX2(count int) func([]reg.VecVirtual) {
	// Folding stays inside the 128-bit halves, so packed rows end up shuffled.
	var order reg.VecVirtual
	if count < groupRows {
		from := map[int][8]uint64{2: {0, 1, 4, 5, 2, 3, 6, 7}, 4: {0, 4, 1, 5, 2, 6, 3, 7}}[count]
		words := make([]uint64, 4)
		for i, lane := range from {
			words[i/2] |= lane << (i % 2 * 32)
		}
		order = p.Read(p.Constant(fmt.Sprint("rowOrder", count), words...))
	}
	const low, high = 0x8000008000808000, 0x0080800080000080 // 0x80 for each nibble of odd parity
	parityOf := p.Read(p.Constant("nibbleParities", low, high, low, high))
	nibbles, byteOnes := broadcast(p.X86, "lowNibbles", 0x0f0f0f0f0f0f0f0f), broadcast(p.X86, "byteOnes", 0x0101010101010101)
	return func(sums []reg.VecVirtual) {
		sums = foldPairs(sums, max(1, count/4), func(a, b reg.VecVirtual) reg.VecVirtual {
			t := p.YMM()
			p.VSHUFPS(operand.U8(0x88), b, a, t)
			p.VSHUFPS(operand.U8(0xdd), b, a, a)
			p.VPXOR(t, a, a)
			return a
		})
		sum, t, parities := sums[0], p.YMM(), p.GP32()
		if count < groupRows {
			p.VPERMD(sum, order, sum)
		} else {
			p.VPERM2I128(operand.U8(0x21), sums[1], sum, t)
			p.VPBLENDD(operand.U8(0xf0), sums[1], sum, sum)
			p.VPXOR(t, sum, sum)
		}
		// Each byte's parity goes to its top bit, and a product adds up the four.
		p.VPSRLD(operand.U8(4), sum, t)
		p.VPXOR(t, sum, sum)
		p.VPAND(nibbles, sum, sum)
		p.VPSHUFB(sum, parityOf, sum)
		p.VPMULLD(byteOnes, sum, sum)
		p.VMOVMSKPS(sum, parities)
		p.MOVB(parities.As8(), gen.Mem(p.dst, 0))
		p.INCQ(p.dst)
	}
}

// Registers of the NEON kernel. The sums are V0 to V7.
const (
	parityDst, parityRows, parityV, parityWords, parityGroups = "R0", "R1", "R2", "R3", "R4"

	parityLoaded = 8  // V8 to V23 hold words of the rows
	parityVector = 24 // V24 and V25 hold words of v
)

func mulVecNEON(n *gen.NEON) {
	n.Kernel("parities", paritiesSignature, paritiesDoc)
	n.Arg("dst", parityDst)
	n.Arg("rows", parityRows)
	n.Base("v", parityV)
	n.Len("v", parityWords)
	n.Arg("groups", parityGroups)
	n.Comment("Multiplying by this gathers the low bits of 8 bytes in the top byte.")
	n.Op("MOVD", "$0x0102040810204080", "R5")
	for _, words := range []int{1, 2, 4} {
		other := n.NewLabel("wider")
		n.Op("CMP", gen.Imm(words), parityWords)
		n.Op("BNE", other)
		fixedParitiesNEON(n, words)
		n.Place(other)
	}
	generalParitiesNEON(n)
}

func fixedParitiesNEON(n *gen.NEON, words int) {
	perRow, loaded := max(1, words/2), groupRows*words/2
	if words == 1 {
		n.Op("VLD1R", "("+parityV+")", gen.List(parityVector, 1, "D2"))
	} else {
		n.Op("VLD1", "("+parityV+")", gen.List(parityVector, perRow, "D2"))
	}
	n.Repeat("group", parityGroups, func() {
		for i := 0; i < loaded; i += 4 {
			n.Op("VLD1.P", gen.At(64, parityRows), gen.List(parityLoaded+i, 4, "D2"))
		}
		for i := range loaded {
			sum, word := bytesOf(i/perRow), bytesOf(parityLoaded+i)
			if i%perRow == 0 {
				n.Op("VAND", bytesOf(parityVector), word, sum)
			} else {
				n.Op("VAND", bytesOf(parityVector+1), word, word)
				n.Op("VEOR", word, sum, sum)
			}
		}
		finishParitiesNEON(n, loaded/perRow)
	})
	n.Op("RET")
}

// generalParitiesNEON takes four words a step, then two, then one.
func generalParitiesNEON(n *gen.NEON) {
	const cursor, steps = "R6", "R7"
	row := func(r int) string {
		if r == 0 {
			return parityRows
		}
		return fmt.Sprint("R", 7+r)
	}
	step := func(words int) {
		count, arrangement := words/2, "D2"
		if words == 1 {
			count, arrangement = 1, "D1" // clears the upper half
		}
		n.Op("VLD1.P", gen.At(8*words, cursor), gen.List(parityVector, count, arrangement))
		for r := range groupRows {
			n.Op("VLD1.P", gen.At(8*words, row(r)), gen.List(parityLoaded+2*r, count, arrangement))
		}
		for i := range count {
			for r := range groupRows {
				word := bytesOf(parityLoaded + 2*r + i)
				n.Op("VAND", bytesOf(parityVector+i), word, word)
				n.Op("VEOR", word, bytesOf(r), bytesOf(r))
			}
		}
	}
	n.Repeat("group", parityGroups, func() {
		for r := range groupRows {
			n.Op("VMOVI", "$0", bytesOf(r))
			if r > 0 {
				n.Op("ADD", parityWords+"<<3", row(r-1), row(r))
			}
		}
		n.Op("MOVD", parityV, cursor)
		n.Op("LSR", "$2", parityWords, steps)
		skip := n.NewLabel("rest")
		n.Op("CBZ", steps, skip)
		n.MarkLoop("MulVec, any width", 4*groupRows, "words")
		n.Repeat("step", steps, func() { step(4) })
		for bit := 1; bit >= 0; bit-- {
			n.Place(skip)
			skip = n.NewLabel("rest")
			n.Op("TBZ", gen.Imm(bit), parityWords, skip)
			step(1 << bit)
		}
		n.Place(skip)
		n.Op("MOVD", row(groupRows-1), parityRows)
		finishParitiesNEON(n, groupRows)
	})
	n.Op("RET")
}

// finishParitiesNEON stores the byte of a group that lies in count sums, by
// adding bit counts in pairs until each row has one.
func finishParitiesNEON(n *gen.NEON, count int) {
	for i := range count {
		n.Op("VCNT", bytesOf(i), bytesOf(i))
	}
	for ; count > 1; count /= 2 {
		for i := range count / 2 {
			n.Op("VADDP", bytesOf(2*i+1), bytesOf(2*i), bytesOf(i))
		}
	}
	n.Op("VADDP", bytesOf(0), bytesOf(0), bytesOf(0))
	n.Op("FMOVD", "F0", "R15")
	n.Op("AND", "$0x0101010101010101", "R15")
	n.Op("MUL", "R5", "R15")
	n.Op("LSR", "$56", "R15")
	n.Op("MOVB.P", "R15", gen.At(1, parityDst))
}
