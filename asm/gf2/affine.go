package gf2

// The twins of these kernels are fillGo and applyGo in gf2/table.go.
//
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
	blockProductsAffine(x)
}

func fillAffine(x *gen.X86) {
	x.Kernel("fill", fillSignature, fillDoc)
	table, panel := x.Arg("t"), x.Arg("p")
	transpose := byteTransposer(x)
	unit := reversedUnit(x)
	x.Repeat("block", counter(x, 8), func() {
		rows := make([]reg.VecVirtual, 8)
		for r := range rows {
			rows[7-r] = x.Read(gen.Mem(panel, r*lineBytes))
		}
		transpose(rows)
		for j, blocks := range rows {
			x.VGF2P8AFFINEQB(operand.U8(0), blocks, unit, blocks)
			x.Move(blocks, gen.Mem(table, j*lineBytes))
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
	swap, spilled := swapBytesAndWords(x), x.AllocLocal(lineBytes)
	x.Repeat("group", groups, func() {
		// Broadcasts from memory leave the shuffle units to the transposition.
		words := x.ZMM()
		x.VPERMB(gen.Mem(picks, 0), swap, words)
		x.Move(words, spilled)
		products := x.Vectors(8)
		for k := 0; k < 8; k += 2 {
			bytes := x.Vectors(2)
			for i, b := range bytes {
				x.VPBROADCASTQ(spilled.Offset(8*(k+i)), b)
			}
			for j, product := range products {
				terms := x.Vectors(2)
				for i, term := range terms {
					x.VGF2P8AFFINEQB(operand.U8(0), gen.Mem(table, (8*(k+i)+j)*lineBytes), bytes[i], term)
				}
				addTerms(x, terms, product, k == 0)
			}
		}
		transpose(products)
		for r, product := range products {
			x.VPXORQ(gen.Mem(sum, r*lineBytes), product, product)
			x.Move(product, gen.Mem(sum, r*lineBytes))
		}
		x.ADDQ(operand.U32(8*lineBytes), sum)
		x.ADDQ(operand.U8(8*8), picks)
	})
	x.Return()
}

// blockProductsAffine writes the same product for a result of one word a row.
// Word j of register k is then the 8×8 block with rows 8k to 8k+7 of byte j.
// Its twin is the rest of addBlockProducts in gf2/narrow.go.
func blockProductsAffine(x *gen.X86) {
	x.Kernel("addBlockProducts", "func(sum, picks *uint64, b *block, rows int)",
		"adds to each of rows words what its pick selects; rows is a positive multiple of 8.")
	sum, picks, block, groups := x.Arg("sum"), x.Arg("picks"), x.Arg("b"), x.Arg("rows")
	x.SHRQ(operand.U8(3), groups)
	unit, swap := reversedUnit(x), swapBytesAndWords(x)
	gather := swapReversed(x)
	blocks, spread := x.Vectors(8), make([]reg.VecVirtual, 8)
	for k, b := range blocks {
		x.VPERMB(gen.Mem(block, k*lineBytes), gather, b)
		x.VGF2P8AFFINEQB(operand.U8(0), b, unit, b)
		spread[k] = broadcast(x, fmt.Sprint("spreadByte", k), 0x3830282018100800+uint64(k)*0x0101010101010101)
	}
	x.Repeat("group", groups, func() {
		words, product := x.Read(gen.Mem(picks, 0)), x.ZMM()
		for k := 0; k < 8; k += 2 {
			terms := x.Vectors(2)
			for i, term := range terms {
				x.VPERMB(words, spread[k+i], term)
				x.VGF2P8AFFINEQB(operand.U8(0), blocks[k+i], term, term)
			}
			addTerms(x, terms, product, k == 0)
		}
		x.VPERMB(product, swap, product)
		x.VPXORQ(gen.Mem(sum, 0), product, product)
		x.Move(product, gen.Mem(sum, 0))
		x.ADDQ(operand.U8(lineBytes), sum)
		x.ADDQ(operand.U8(lineBytes), picks)
	})
	x.Return()
}

// addTerms adds two terms to sum, which holds nothing before the first two.
func addTerms(x *gen.X86, terms []reg.VecVirtual, sum reg.VecVirtual, first bool) {
	if first {
		x.VPXORQ(terms[0], terms[1], sum)
	} else {
		x.VPTERNLOGQ(xorXor, terms[0], terms[1], sum)
	}
}

// reversedUnit returns the vector operand that makes VGF2P8AFFINEQB transpose
// its matrix operand. Rows go in and come out last first, as it reads them.
func reversedUnit(x *gen.X86) reg.VecVirtual {
	return broadcast(x, "reversedUnit", 0x0102040810204080)
}

// swapBytesAndWords returns the VPERMB index that moves byte i of word j to byte
// j of word i.
func swapBytesAndWords(x *gen.X86) reg.VecVirtual {
	return byteIndex(x, "swapBytesAndWords", func(i int) int { return i%8*8 + i/8 })
}

// swapReversed is swapBytesAndWords with the words taken last first, which turns
// 8 rows into the 8×8 blocks that VGF2P8AFFINEQB reads.
func swapReversed(x *gen.X86) reg.VecVirtual {
	return byteIndex(x, "swapReversed", func(i int) int { return (7-i%8)*8 + i/8 })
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
