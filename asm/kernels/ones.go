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
	// mostSurplus is how far any step of AVX2 or NEON can write past the places of its word.
	mostSurplus = 8
)

var (
	onesSteps     = []int{stepByBytes, 8, 4, 2, 1}
	wideOnesSteps = []int{16, 32, 48, 64, 2, 1} // on AVX-512
)

// A listing is the state of one call on x86.
type listing struct {
	x86
	dst   integer
	limit integer // a word whose places end after this must write nothing more
	block integer // the address of up to 64 words
	first integer // the place of the block's first bit
}

func onesX86(x x86) {
	x.Kernel("ones", onesSignature, onesDoc)
	if x.AVX512 {
		switchX86(x, "step", wideOnesSteps, func(step int) {
			l := x.newListing(step)
			if step < placesInVector {
				l.eachWord(func(w listedWord) { l.writeInSteps(step, w) })
			} else {
				l.listByCompressing(step)
			}
			x.Return()
		})
		selectAVX512(x)
		return
	}
	switchX86(x, "step", onesSteps, func(step int) {
		l := x.newListing(mostSurplus)
		switch step {
		case stepByBytes:
			l.eachWord(l.byteWriter())
		case 4, 8:
			l.listByVectors(step)
		default:
			l.eachWord(func(w listedWord) { l.writeInSteps(step, w) })
		}
		x.Return()
	})
}

// newListing starts a call whose steps may write so many places past those of a word.
func (x x86) newListing(surplus int) listing {
	l := listing{x86: x, dst: x.Arg("dst"), limit: x.Arg("count"), block: x.Arg("x"), first: x.Arg("first")}
	x.LEAQ(gen.Mem(l.dst, -4*surplus).Idx(l.limit, 4), l.limit)
	return l
}

// A listedWord is a word whose places are to be written.
type listedWord struct {
	bits  integer
	at    operand.Mem
	place integer // of its first bit
}

// eachWord calls write for each word that is not zero.
func (l listing) eachWord(write func(listedWord)) {
	left := l.Arg("n")
	found, exactly, written := l.NewLabel("found"), l.NewLabel("exactly"), l.NewLabel("written")
	nextBlock, done := l.NewLabel("nextBlock"), l.NewLabel("done")

	head := l.loop("block")
	pending := l.nonzeroWords(left)
	l.TESTQ(pending, pending)
	l.JZ(nextBlock)
	l.Place(found)

	index, end := l.GP64(), l.GP64()
	w := listedWord{bits: l.GP64(), at: gen.Mem(l.block, 0).Idx(index, 8), place: l.GP64()}
	l.TZCNTQ(pending, index)
	l.MOVQ(w.at, w.bits)
	l.POPCNTQ(w.bits, end)
	l.LEAQ(gen.Mem(l.dst, 0).Idx(end, 4), end)
	l.IMUL3Q(operand.U8(64), index, w.place)
	l.ADDQ(l.first, w.place)
	l.CMPQ(end, l.limit)
	l.JHI(exactly)
	write(w)
	l.Place(written)
	l.MOVQ(end, l.dst)
	l.BLSRQ(pending, pending)
	l.JNZ(found)

	l.Place(nextBlock)
	l.ADDQ(imm(8*listedBlockWords), l.block)
	l.ADDQ(imm(64*listedBlockWords), l.first)
	l.SUBQ(imm(listedBlockWords), left)
	l.JGT(head)
	l.JMP(done)

	l.Place(exactly)
	l.writeInSteps(1, w)
	l.JMP(written)
	l.Place(done)
}

// listedBlockWords is how many words one register has a bit for.
const listedBlockWords = 64

// nonzeroWords returns a bit for each of the block's words that is not zero. If fewer
// words are left than fill a block, it tests them one by one.
func (l listing) nonzeroWords(left integer) integer {
	short, done := l.NewLabel("short"), l.NewLabel("tested")
	result := l.GP64()
	l.XORQ(result, result)
	l.CMPQ(left, imm(listedBlockWords))
	l.JLT(short)
	zero := l.Zero()
	for word := 0; word < listedBlockWords; word += l.vectorWords() {
		bits := l.GP64()
		if l.AVX512 {
			isZero := l.K()
			l.VPCMPEQQ(gen.Mem(l.block, 8*word), zero, isZero)
			l.KMOVB(isZero, bits.As32())
		} else {
			l.VMOVMSKPD(l.apply(l.VPCMPEQQ, gen.Mem(l.block, 8*word), zero), bits.As32())
		}
		if word > 0 {
			l.SHLQ(operand.U8(word), bits)
		}
		l.ORQ(bits, result)
	}
	l.NOTQ(result)
	l.JMP(done)

	l.Place(short)
	count := l.copyOf(left)
	l.Repeat("word", count, func() {
		word := l.GP64()
		l.MOVQ(gen.Mem(l.block, -8).Idx(count, 8), word)
		l.NEGQ(word) // sets the carry unless the word is zero
		l.ADCQ(result, result)
	})
	l.Place(done)
	return result
}

// writeInSteps writes the places of so many bits at a time, until the word has no more.
func (l listing) writeInSteps(step int, w listedWord) {
	again := l.NewLabel("step")
	l.Place(again)
	l.ADDQ(imm(4*step), l.dst)
	for i := range step {
		bit := l.GP64()
		l.TZCNTQ(w.bits, bit)
		l.ADDL(w.place.As32(), bit.As32())
		l.MOVL(bit.As32(), gen.Mem(l.dst, 4*(i-step)))
		l.BLSRQ(w.bits, w.bits)
	}
	l.JNZ(again)
}

// byteWriter returns a function that writes eight places for each byte of a word.
func (l listing) byteWriter() func(listedWord) {
	table := l.Arg("table")
	eight := l.Read(l.repeated("eights", 8<<32|8))
	return func(w listedWord) {
		lane := l.XMM()
		l.VMOVD(w.place.As32(), lane)
		base := l.apply(l.VPBROADCASTD, lane)
		for i := range 8 {
			bits := l.GP64()
			l.MOVBLZX(w.at.Offset(i), bits.As32())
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

// onesNEON has only the steps stepByBytes and 1, since NEON has no cheap count of an
// integer register by which to move dst.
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
