package kernels

// The twin of these kernels is maskedGo in kernels/masked.go.
//
//	for each row {
//		both := queryMask & masks[row]
//		compared[row] = popcount(both)
//		differing[row] = popcount((query ^ codes[row]) & both)
//	}

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	maskedSignature = "func(differing, compared *uint32, query, queryMask *uint64, words int, codes, masks *uint64, count int)"
	maskedDoc       = "measures at least two rows, each under its own mask. Its twin is maskedGo."

	// Each row takes two of a walk's sums.
	maskedBandRows = walkSums / 2
)

func maskedAVX2(x x86) {
	x.Kernel("masked", maskedSignature, maskedDoc)
	w := x.newWalk()
	table := x.nibbles()
	w.eachBand(maskedBandRows, func() {
		codes, masks := w.newPointers(maskedBandRows), w.newPointers(maskedBandRows)
		w.pointInOrder(codes, "codes")
		w.pointInOrder(masks, "masks")
		query, queryMask := x.Arg("query"), x.Arg("queryMask")
		pointers := slices.Concat(codes, masks, []integer{query, queryMask})
		counts := w.sumParts(pointers, func(sums []vector, mask operand.Mem) {
			differing, compared := sums[:maskedBandRows], sums[maskedBandRows:]
			part := x.Read(gen.Mem(query, 0))
			// Each mask serves as the nibble mask of the next split.
			queryHalves := x.halves(x.Read(gen.Mem(queryMask, 0)), halves{mask, mask})
			for i := range maskedBandRows {
				both := x.halves(x.Read(gen.Mem(masks[i], 0)), queryHalves)
				x.VPADDQ(table.countHalves(both), compared[i], compared[i])
				different := x.halves(x.bitwise(opXor, gen.Mem(codes[i], 0), part), both)
				x.VPADDQ(table.countHalves(different), differing[i], differing[i])
			}
		})
		x.VMOVQ(counts.AsX(), w.results("differing"))
		x.VMOVHPS(counts.AsX(), w.results("compared"))
	})
}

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
