package kernels

import (
	"math/bits"

	"github.com/mmcloughlin/avo/operand"
)

// nibbles counts bits on AVX2, which has no instruction for it, by looking up
// each half of a byte with VPSHUFB. Low halves give 4+count and high halves
// 4-count, so that one VPSADBW both joins the halves and adds up each word.
type nibbles struct {
	x                 x86
	mask, plus, minus vector
}

func (x x86) nibbles() nibbles {
	return nibbles{x, x.Read(x.nibbleMask()), x.nibbleTable("fourPlusCount", 4, 1), x.nibbleTable("fourMinusCount", 4, -1)}
}

func (x x86) nibbleMask() operand.Mem { return x.repeated("lowNibbles", 0x0f0f0f0f0f0f0f0f) }

// nibbleTable loads a table of bias + weight·count for each nibble.
func (x x86) nibbleTable(name string, bias, weight int) vector {
	return x.byteTable(name, func(i int) int { return bias + weight*bits.OnesCount(uint(i%16)) })
}

// split returns the low and the high half of each byte of v, under mask.
func (x x86) split(v vector, mask operand.Op) (low, high vector) {
	shifted := x.apply(x.VPSRLW, operand.U8(4), v)
	return x.bitwise(opAnd, mask, v), x.bitwise(opAnd, mask, shifted)
}

func (n nibbles) lookUp(v, mask vector) (plus, minus vector) {
	low, high := n.x.split(v, mask)
	return n.x.apply(n.x.VPSHUFB, low, n.plus), n.x.apply(n.x.VPSHUFB, high, n.minus)
}

// byteCounts counts each byte of v. Where mask is zero, so is the count.
func (n nibbles) byteCounts(v, mask vector) vector {
	plus, minus := n.lookUp(v, mask)
	return n.x.apply(n.x.VPSUBB, minus, plus)
}

// wordCounts counts each word of v, under mask like byteCounts.
func (n nibbles) wordCounts(v, mask vector) vector { return n.x.sumDifferences(n.lookUp(v, mask)) }

// halves holds the low and the high half of each byte of a vector, both as low nibbles.
type halves struct{ low, high operand.Op }

// halves splits v, and keeps only the bits that mask has.
func (x x86) halves(v vector, mask halves) halves {
	shifted := x.apply(x.VPSRLW, operand.U8(4), v)
	return halves{x.bitwise(opAnd, mask.low, v), x.bitwise(opAnd, mask.high, shifted)}
}

// countHalves is wordCounts for a vector that has been split.
func (n nibbles) countHalves(h halves) vector {
	return n.x.sumDifferences(n.x.apply(n.x.VPSHUFB, h.low, n.plus), n.x.apply(n.x.VPSHUFB, h.high, n.minus))
}

// countWithFewRegisters is wordCounts with the mask in memory, beside an adder.
func (n nibbles) countWithFewRegisters(v vector) vector {
	mask := n.x.nibbleMask()
	return n.countHalves(n.x.halves(v, halves{mask, mask}))
}

// countParts adds up wordCounts of some vectors, the last of them under lastMask.
func (n nibbles) countParts(parts int, lastMask vector, part func(i int) vector) vector {
	var plusSum, minusSum vector
	for i := range parts {
		mask := n.mask
		if i == parts-1 {
			mask = lastMask
		}
		plus, minus := n.lookUp(part(i), mask)
		plusSum = accumulate(n.x.VPADDB, plusSum, plus)
		minusSum = accumulate(n.x.VPADDB, minusSum, minus)
	}
	return n.x.sumDifferences(plusSum, minusSum)
}

// sumDifferences adds up |a - b| over the bytes of each word.
func (x x86) sumDifferences(a, b vector) vector {
	v := x.Vector()
	x.VPSADBW(a, b, v)
	return v
}
