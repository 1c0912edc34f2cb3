package kernels

// The twin of these kernels is maskedGo in kernels/masked.go.
//
//	for each row {
//		both := queryMask & masks[row]
//		compared[row] = popcount(both)
//		differing[row] = popcount((query ^ codes[row]) & both)
//	}

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	maskedSignature = "func(differing, compared *uint32, query, queryMask *uint64, words int, codes, masks *uint64, count int)"
	maskedDoc       = "measures rows, each under its own mask. It takes two or more, or on x86 one wide row. Its twin is maskedGo."

	// Each row takes two of a walk's sums.
	maskedBandRows = walkSums / 2
	// From this width x86 takes one row at a time, as kernels/masked.go knows. On AVX2,
	// what adders save then pays for counting their planes at the end.
	wideMaskedWords = 128
)

// A maskedBand points at the query, and at some rows and their masks.
type maskedBand struct {
	walkX86
	table            nibbles // AVX2 only
	query, queryMask integer
	codes, masks     []integer
}

func maskedX86(x x86) {
	x.Kernel("masked", maskedSignature, maskedDoc)
	b := maskedBand{walkX86: x.newWalk(), query: x.Arg("query"), queryMask: x.Arg("queryMask")}
	if !x.AVX512 {
		b.table = x.nibbles()
	}
	wide := x.NewLabel("wide")
	x.CMPQ(b.stride, imm(8*wideMaskedWords))
	x.JGE(wide)
	if x.AVX512 {
		b.eachBand(maskedBandRows, func() { b.measureBand(maskedBandRows) })
		x.Place(wide)
		b.eachBand(1, func() { b.measureBand(1) })
		return
	}
	b.eachBand(maskedBandRows, func() {
		b.point(maskedBandRows)
		counts := b.sumParts(nil, func(sums []vector, offset integer, mask operand.Mem) {
			b.prefetchRows(offset)
			b.addPart(sums[:maskedBandRows], sums[maskedBandRows:], offset, mask)
		})
		b.store(counts)
	})
	x.Place(wide)
	b.measureWideRows()
}

func (b *maskedBand) point(rows int) {
	b.codes = b.newPointers(rows)
	b.pointInOrder(b.codes, "codes")
	b.masks = b.newPointers(rows)
	b.pointInOrder(b.masks, "masks")
}

func (b *maskedBand) prefetchRows(offset integer) {
	b.prefetchBand(b.codes[0], offset, len(b.codes), pairPrefetchBytes)
	b.prefetchBand(b.masks[0], offset, len(b.masks), pairPrefetchBytes)
}

// store takes the band's differing counts, and then its compared ones.
func (b *maskedBand) store(counts vector) {
	b.VMOVQ(counts.AsX(), b.results("differing"))
	b.VMOVHPS(counts.AsX(), b.results("compared"))
}

// measureBand measures one or two rows, on AVX-512.
func (b *maskedBand) measureBand(rows int) {
	b.point(rows)
	sums := make([]vector, 2*rows)
	differing, compared := sums[:rows], sums[rows:]
	b.eachWidePart(nil, func(offset integer, read reader) {
		// Single rows make two plain streams, which the CPU follows best by itself.
		if rows > 1 {
			b.prefetchRows(offset)
		}
		part := read(partOf(b.query, offset))
		maskPart := read(partOf(b.queryMask, offset))
		for i := range b.codes {
			both := b.bitwise(opAnd, read(partOf(b.masks[i], offset)), maskPart)
			different := read(partOf(b.codes[i], offset))
			b.logic((inputA^inputB)&inputC, different, part, both)
			compared[i] = b.addCounts(compared[i], both)
			differing[i] = b.addCounts(differing[i], different)
		}
	})
	if rows == maskedBandRows {
		b.store(b.addWordsOfEach(sums))
		return
	}
	// Each count fits half a word, so one sum serves both.
	both := b.addLanes(b.bitwise(opOr, differing[0], b.apply(b.VPSLLQ, operand.U8(32), compared[0])))
	b.MOVL(both.As32(), b.results("differing"))
	b.SHRQ(operand.U8(32), both)
	b.MOVL(both.As32(), b.results("compared"))
}

// addPart adds one part of each row to its two sums, on AVX2. Each mask that it splits
// serves as the nibble mask of the next split.
func (b *maskedBand) addPart(differing, compared []vector, offset integer, mask operand.Mem) {
	part := b.Read(partOf(b.query, offset))
	queryHalves := b.halves(b.Read(partOf(b.queryMask, offset)), halves{mask, mask})
	for i := range b.codes {
		both := b.halves(b.Read(partOf(b.masks[i], offset)), queryHalves)
		b.VPADDQ(b.table.countHalves(both), compared[i], compared[i])
		different := b.halves(b.bitwise(opXor, partOf(b.codes[i], offset), part), both)
		b.VPADDQ(b.table.countHalves(different), differing[i], differing[i])
	}
}

// measureWideRows is for AVX2. The whole blocks at a row's end go through
// two adders, and the parts before them are counted as in a narrow row.
func (b *maskedBand) measureWideRows() {
	const levels = 2 // two adders with more would not fit the registers
	blockBytes := b.VectorBytes() << levels
	b.length = b.GP64()
	b.LEAQ(gen.Mem(b.stride, -1), b.length)
	b.ANDQ(imm(blockBytes-1), b.length)
	b.INCQ(b.length)
	count := b.table.countWithFewRegisters
	b.eachBand(1, func() {
		b.point(1)
		differing, compared := b.Zero(), b.Zero()
		differingAdder, comparedAdder := b.newAdder(levels, nil), b.newAdder(levels, nil)
		offset := b.copyOf(b.length)
		head := b.loop("block")
		for line := 0; line < blockBytes; line += lineBytes {
			b.PREFETCHT0(partOf(b.codes[0], offset).Offset(line + pairPrefetchBytes))
			b.PREFETCHT0(partOf(b.masks[0], offset).Offset(line + pairPrefetchBytes))
		}
		var shared []vector
		overflow := differingAdder.addBlock(func() vector {
			at := func(p integer) operand.Mem { return partOf(p, offset).Offset(len(shared) * b.VectorBytes()) }
			both := b.bitwise(opAnd, at(b.masks[0]), b.Read(at(b.queryMask)))
			different := b.bitwise(opXor, at(b.codes[0]), b.Read(at(b.query)))
			shared = append(shared, both)
			return b.bitwise(opAnd, both, different)
		})
		b.VPADDQ(count(overflow), differing, differing)
		b.VPADDQ(count(comparedAdder.addVectors(shared)), compared, compared)
		b.ADDQ(imm(blockBytes), offset)
		b.CMPQ(offset, b.stride)
		b.JLT(head)
		differingAdder.finish(differing, count)
		comparedAdder.finish(compared, count)

		b.eachPart(nil, func(offset integer, mask operand.Mem) {
			b.prefetchRows(offset)
			b.addPart([]vector{differing}, []vector{compared}, offset, mask)
		})
		b.MOVL(b.addLanes(differing).As32(), b.results("differing"))
		b.MOVL(b.addLanes(compared).As32(), b.results("compared"))
	})
}

func maskedNEON(n neon) {
	const rQueryMask = "R6"
	n.Kernel("masked", maskedSignature, maskedDoc)
	n.loadStride()
	n.eachBand("count", maskedBandRows, func() {
		codes, masks := walkPointers()[:maskedBandRows], walkPointers()[maskedBandRows:]
		n.pointInOrder(codes, "codes")
		n.pointInOrder(masks, "masks")
		n.Arg("query", rQuery)
		n.Arg("queryMask", rQueryMask)
		differing, compared := n.zeros(maskedBandRows), n.zeros(maskedBandRows)
		n.eachPart("MaskedDistances", maskedBandRows, append(walkPointers(), rQuery, rQueryMask), func(words int) {
			part, maskPart := n.load(rQuery, 0, words), n.load(rQueryMask, 0, words)
			for i := range maskedBandRows {
				both := n.load(masks[i], 0, words)
				n.combineWith(opAnd, both, maskPart)
				different := n.load(codes[i], 0, words)
				n.combineWith(opXor, different, part)
				n.combineWith(opAnd, different, both)
				n.widenTwiceInto(compared[i], n.sumOfCounts(both))
				n.widenTwiceInto(differing[i], n.sumOfCounts(different))
			}
			n.free(part...)
			n.free(maskPart...)
		})
		n.storeSums(differing, "differing")
		n.storeSums(compared, "compared")
	})
}
