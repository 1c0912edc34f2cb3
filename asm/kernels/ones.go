package kernels

// The twin of these kernels is onesGo in kernels/ones.go.
//
//	for each word of x that is not zero {
//		write the places of its bits at dst, and perhaps some more that mean nothing
//		dst += popcount(word)
//	}
//
// Writing too much takes fewer branches, and the next word mends it. Near the end
// of dst a word writes only its own places.

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	onesSignature = "func(step int, dst *uint32, count int, x *uint64, n, first int, table *[256][8]uint8)"
	onesDoc       = "stores the places of the count set bits in n words, whose first bit has the place first. Its twin is onesGo."
)

// A step is how many places a kernel writes between two branches. The numbers are
// those of kernels/ones.go.
const (
	stepByBytes = 64 // each byte looks up its places in a table
	// mostSurplus is how far any step can write past the places of its word.
	mostSurplus = 8
)

var onesSteps = []int{stepByBytes, 4, 2, 1}

// A listing is the state of one call on AVX2.
type listing struct {
	x86
	dst   integer
	limit integer // a word whose places end after this must write nothing more
	block integer // the address of up to 64 words
	first integer // the place of the block's first bit
}

func onesAVX2(x x86) {
	x.Kernel("ones", onesSignature, onesDoc)
	switchX86(x, "step", onesSteps, func(step int) {
		l := listing{x86: x, dst: x.Arg("dst"), limit: x.Arg("count"), block: x.Arg("x"), first: x.Arg("first")}
		x.LEAQ(gen.Mem(l.dst, -4*mostSurplus).Idx(l.limit, 4), l.limit)
		write := func(word, place integer, _ operand.Mem) { l.writeInSteps(step, word, place) }
		if step == stepByBytes {
			write = l.byteWriter()
		}
		l.eachWord(write)
		x.Return()
	})
}

// eachWord calls write for the words that may have bits. It gets the word, the
// place of its first bit and its address, and may change dst.
func (l listing) eachWord(write func(word, place integer, at operand.Mem)) {
	const blockWords = 64
	left := l.Arg("n")
	found, exactly := l.NewLabel("found"), l.NewLabel("exactly")
	written, nextBlock, done := l.NewLabel("written"), l.NewLabel("nextBlock"), l.NewLabel("done")

	// pending has a bit for each word to visit. In a last, short block that is all of them.
	pending := l.GP64()
	head := l.loop("block")
	l.MOVQ(operand.I32(-1), pending)
	l.BZHIQ(left, pending, pending)
	l.CMPQ(left, imm(blockWords))
	l.JLT(found)
	l.findNonzeroWords(pending)
	l.JZ(nextBlock)
	l.Place(found)

	index, word, end, place := l.GP64(), l.GP64(), l.GP64(), l.GP64()
	at := gen.Mem(l.block, 0).Idx(index, 8)
	l.TZCNTQ(pending, index)
	l.MOVQ(at, word)
	l.POPCNTQ(word, end)
	l.LEAQ(gen.Mem(l.dst, 0).Idx(end, 4), end)
	l.MOVQ(index, place)
	l.SHLQ(operand.U8(6), place)
	l.ADDQ(l.first, place)
	l.CMPQ(end, l.limit)
	l.JHI(exactly)
	write(word, place, at)
	l.Place(written)
	l.MOVQ(end, l.dst)
	l.BLSRQ(pending, pending)
	l.JNZ(found)

	l.Place(nextBlock)
	l.ADDQ(imm(8*blockWords), l.block)
	l.ADDQ(imm(64*blockWords), l.first)
	l.SUBQ(imm(blockWords), left)
	l.JGT(head)
	l.JMP(done)

	l.Place(exactly)
	l.TESTQ(word, word)
	l.JZ(written)
	l.writeInSteps(1, word, place)
	l.JMP(written)
	l.Place(done)
}

// findNonzeroWords sets a bit of result for each of the block's 64 words that is
// not zero, and sets the zero flag if there is none.
func (l listing) findNonzeroWords(result integer) {
	zero := l.Zero()
	l.XORQ(result, result)
	for word := 0; word < 64; word += l.vectorWords() {
		bits := l.GP64()
		l.VMOVMSKPD(l.apply(l.VPCMPEQQ, gen.Mem(l.block, 8*word), zero), bits.As32())
		if word > 0 {
			l.SHLQ(operand.U8(word), bits)
		}
		l.ORQ(bits, result)
	}
	l.XORQ(imm(-1), result)
}

// writeInSteps writes the places of so many bits at a time, until the word has no more.
func (l listing) writeInSteps(step int, word, place integer) {
	again := l.NewLabel("step")
	l.Place(again)
	l.ADDQ(imm(4*step), l.dst)
	for i := range step {
		bit := l.GP64()
		l.TZCNTQ(word, bit)
		l.ADDL(place.As32(), bit.As32())
		l.MOVL(bit.As32(), gen.Mem(l.dst, 4*(i-step)))
		l.BLSRQ(word, word)
	}
	l.JNZ(again)
}

// byteWriter returns a function that writes eight places for each byte of a word.
func (l listing) byteWriter() func(word, place integer, at operand.Mem) {
	table := l.Arg("table")
	eight := l.Read(l.repeated("eights", 8<<32|8))
	return func(_, place integer, at operand.Mem) {
		lane := l.XMM()
		l.VMOVD(place.As32(), lane)
		base := l.apply(l.VPBROADCASTD, lane)
		for i := range 8 {
			bits := l.GP64()
			l.MOVBLZX(at.Offset(i), bits.As32())
			places := l.apply(l.VPMOVZXBD, gen.Mem(table, 0).Idx(bits, 8))
			l.Move(l.apply(l.VPADDD, base, places), gen.Mem(l.dst, 0))
			if i < 7 {
				l.POPCNTL(bits.As32(), bits.As32())
				l.LEAQ(gen.Mem(l.dst, 0).Idx(bits, 4), l.dst)
				l.VPADDD(eight, base, base)
			}
		}
	}
}

// The integer registers of the NEON kernel, beside rDst.
const (
	rPlace = "R1" // of the word's first bit
	rWord  = "R2"
	rTable = "R3"
)

// onesNEON takes every step but stepByBytes as 1, since NEON has no cheap count of
// an integer register by which to move dst.
func onesNEON(n neon) {
	const words, left, limit = "R4", "R5", "R6"
	n.Kernel("ones", onesSignature, onesDoc)
	switchNEON(n, "step", []int{stepByBytes, 1}, func(step int) {
		n.Arg("dst", rDst)
		n.Arg("x", words)
		n.Arg("n", left)
		n.Arg("first", rPlace)
		if step == stepByBytes {
			n.Arg("table", rTable)
			n.Arg("count", limit)
			n.Op("ADD", limit+"<<2", rDst, limit)
			n.Op("SUB", gen.Imm(4*(64+mostSurplus)), limit)
		}
		n.Repeat("word", left, func() {
			exactly, written := n.NewLabel("exactly"), n.NewLabel("written")
			n.Op("MOVD.P", gen.At(8, words), rWord)
			n.Op("CBZ", rWord, written)
			if step == stepByBytes {
				n.Op("CMP", limit, rDst)
				n.Op("BHI", exactly)
				n.writeByBytes()
				n.Op("B", written)
			}
			n.Place(exactly)
			n.Op("RBIT", rWord, scratch)
			n.Op("CLZ", scratch, scratch)
			n.Op("ADD", rPlace, scratch)
			n.Op("MOVW.P", scratch, gen.At(4, rDst))
			n.Op("SUB", gen.Imm(1), rWord, scratch)
			n.Op("AND", scratch, rWord)
			n.Op("CBNZ", rWord, exactly)
			n.Place(written)
			n.Op("ADD", gen.Imm(64), rPlace)
		})
		n.Op("RET")
	})
}

// writeByBytes writes eight places for each byte of rWord, and moves rDst past the true ones.
func (n neon) writeByBytes() {
	const counts = "R7"
	v, base, eight := n.take(), n.take(), n.take()
	n.Op("VDUP", rWord, gen.V(v, "D2"))
	n.countBytes(v)
	n.Op("VMOV", gen.V(v, "D[0]"), counts)
	n.Op("VDUP", rPlace, gen.V(base, "S4"))
	n.Op("MOVD", gen.Imm(8), scratch)
	n.Op("VDUP", scratch, gen.V(eight, "S4"))
	for i := range 8 {
		n.Op("UBFX", gen.Imm(8*i), rWord, gen.Imm(8), scratch)
		n.Op("ADD", scratch+"<<3", rTable, scratch)
		places := n.load(scratch, 0, 1)[0]
		front := n.take()
		n.Op("VUXTL", gen.V(places, "B8"), gen.V(places, "H8"))
		n.Op("VUADDW", gen.V(places, "H4"), gen.V(base, "S4"), gen.V(front, "S4"))
		n.Op("VUADDW2", gen.V(places, "H8"), gen.V(base, "S4"), gen.V(places, "S4"))
		n.store([]int{front, places}, rDst, 0, 4)
		n.Op("UBFX", gen.Imm(8*i), counts, gen.Imm(8), scratch)
		n.Op("ADD", scratch+"<<2", rDst, rDst)
		n.three("VADD", "S4", base, base, eight)
	}
	n.free(v, base, eight)
}
