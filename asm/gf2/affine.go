package gf2

// VGF2P8AFFINEQB multiplies the 8 bytes of each word by an 8×8 bit matrix. The
// table is the panel cut into such blocks: word q of vector 8k+j has rows 8k to
// 8k+7 of byte 8q+j. For 8 rows of the result at a time:
//
//	for k in 0..7:
//		x = byte k of the 8 picks, in every word
//		for j in 0..7: product[j] ^= affine(x, table[8k+j])
//
// Byte r of word q of product[j] is now byte 8q+j of row r, so swapping the
// byte number with the register number yields whole lines.

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

func affineAVX512(x *gen.X86) {
	fillAffine(x)
	applyAffine(x)
}

func fillAffine(x *gen.X86) {
	x.Kernel("fill", fillSignature, fillDoc)
	table, panel := x.Arg("t"), x.Arg("p")
	transpose := byteTransposer(x)
	// As the vector operand this transposes the matrix operand, and gives its
	// rows last first, as the instruction reads them.
	unit := broadcast(x, "reversedUnit", 0x0102040810204080)
	repeat(x, "block", counter(x, 8), func() {
		rows := make([]reg.VecVirtual, 8)
		for r := range rows {
			rows[7-r] = load(x, at(panel, r*lineBytes))
		}
		transpose(rows)
		for j, blocks := range rows {
			x.VGF2P8AFFINEQB(operand.U8(0), blocks, unit, blocks)
			store(x, blocks, at(table, j*lineBytes))
		}
		x.ADDQ(operand.U32(8*lineBytes), panel)
		x.ADDQ(operand.U32(8*lineBytes), table)
	})
	x.Return()
}

func applyAffine(x *gen.X86) {
	x.Kernel("apply", applySignature, applyDoc)
	table, sum, picks, groups := x.Arg("t"), x.Arg("sum"), x.Arg("picks"), x.Arg("rows")
	x.SHRQ(operand.U8(3), groups)
	transpose := byteTransposer(x)
	var spread [8]reg.VecVirtual
	for k := range spread {
		spread[k] = broadcast(x, fmt.Sprint("spreadByte", k), 0x3830282018100800+uint64(k)*0x0101010101010101)
	}
	repeat(x, "group", groups, func() {
		words, products := load(x, at(picks, 0)), vectors(x, 8)
		for k := 0; k < 8; k += 2 {
			bytes := vectors(x, 2)
			x.VPERMB(words, spread[k], bytes[0])
			x.VPERMB(words, spread[k+1], bytes[1])
			for j, product := range products {
				terms := vectors(x, 2)
				for i, term := range terms {
					x.VGF2P8AFFINEQB(operand.U8(0), at(table, (8*(k+i)+j)*lineBytes), bytes[i], term)
				}
				if k == 0 {
					x.VPXORQ(terms[0], terms[1], product)
				} else {
					x.VPTERNLOGQ(xorXor, terms[0], terms[1], product)
				}
			}
		}
		transpose(products)
		for r, product := range products {
			x.VPXORQ(at(sum, r*lineBytes), product, product)
			store(x, product, at(sum, r*lineBytes))
		}
		x.ADDQ(operand.U32(8*lineBytes), sum)
		x.ADDQ(operand.U8(8*8), picks)
	})
	x.Return()
}

// byteTransposer loads constants and returns a function that, in every word,
// swaps byte i of register j with byte j of register i.
func byteTransposer(x *gen.X86) func([]reg.VecVirtual) {
	type level struct {
		distance  int
		partner   reg.VecVirtual
		low, high reg.OpmaskVirtual
	}
	var levels []level
	for distance := 1; distance < 8; distance *= 2 {
		name := fmt.Sprint("bytesApart", distance)
		l := level{distance, byteIndex(x, name, func(i int) int { return i%16 ^ distance }), x.K(), x.K()}
		x.KMOVQ(x.Constant(fmt.Sprint("lowBits", distance), lowBits(distance)), l.low)
		x.KNOTQ(l.low, l.high)
		levels = append(levels, l)
	}
	return func(v []reg.VecVirtual) {
		for _, l := range levels {
			butterflies(l.distance, func(a, b int) {
				t := x.ZMM()
				x.VMOVDQA64(v[a], t)
				x.VPSHUFB(l.partner, v[b], l.high, v[a])
				x.VPSHUFB(l.partner, t, l.low, v[b])
			})
		}
	}
}
