package kernels

// This is the way of the kernel ones on AVX-512, for all but sparse words:
//
//	for each word {
//		places = those of the bytes 0 to 63 whose bit the word has, moved together
//		widen a step of them, add the word's own place, and write them at dst
//		dst += popcount(word)
//	}
//
// A word that has more bits than the step, or whose step would pass the end of dst,
// writes exactly its own places, under masks.

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const placesInVector = 16

// listByCompressing writes the whole loop, for a step of whole vectors.
func (l listing) listByCompressing(step int) {
	left := l.Arg("n")
	everyPlace := l.byteTable("everyPlace", func(i int) int { return i })
	nextWord := l.Read(l.repeated("sixtyFours", 64<<32|64))
	base := l.apply(l.VPBROADCASTD, l.first.As32())
	exactly := l.NewLabel("exactly")
	written := l.NewLabel("written")
	done := l.NewLabel("done")

	head := l.loop("word")
	count := l.GP64()
	bits := l.K()
	l.MOVQ(gen.Mem(l.block, 0), count)
	l.POPCNTQ(count, count)
	l.KMOVQ(gen.Mem(l.block, 0), bits)
	// The form that clears the other bytes would wait for the register's last value on Zen.
	places := l.Zero()
	l.VPCOMPRESSB(everyPlace, bits, places)
	widened := func(i int) vector {
		if i == 0 {
			return l.apply(l.VPADDD, base, l.apply(l.VPMOVZXBD, places.AsX()))
		}
		lane := l.XMM()
		l.VEXTRACTI32X4(operand.U8(i), places, lane)
		return l.apply(l.VPADDD, base, l.apply(l.VPMOVZXBD, lane))
	}
	if step < 64 {
		l.CMPQ(count, imm(step))
		l.JHI(exactly)
	}
	l.CMPQ(l.dst, l.limit)
	l.JHI(exactly)
	for i := range step / placesInVector {
		l.Move(widened(i), gen.Mem(l.dst, i*l.VectorBytes()))
	}
	l.Place(written)
	l.LEAQ(gen.Mem(l.dst, 0).Idx(count, 4), l.dst)
	l.VPADDD(nextWord, base, base)
	l.ADDQ(imm(8), l.block)
	l.DECQ(left)
	l.JNZ(head)
	l.JMP(done)

	l.Place(exactly)
	own := l.firstBytes(count)
	for i := range 64 / placesInVector {
		l.CMPQ(count, imm(i*placesInVector))
		l.JLS(written)
		l.VMOVDQU32(widened(i), own, gen.Mem(l.dst, i*l.VectorBytes()))
		l.KSHIFTRQ(operand.U8(placesInVector), own, own)
	}
	l.JMP(written)
	l.Place(done)
}
