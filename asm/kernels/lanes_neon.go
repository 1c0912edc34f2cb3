package kernels

import (
	"fmt"
	"slices"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// lanesNEON writes the twin of team.withinEach, as lanesX86 does. A word
// takes 48 vector operations, beside which a loop over words costs nothing, so
// only the widths up to 4 are unrolled.
func lanesNEON(n neon) {
	const lists, list, length, match, quota = rDst, "R11", "R12", rFound, rRoom
	n.KernelWithLocals("lanes", lanesSignature, lanesDoc, spillAt+2*laneCount)
	switchNEON(n, "words", []int{1, 4, 2, anyWidth}, func(words int) {
		head, hit, resume, stop := n.NewLabel("row"), n.NewLabel("hit"), n.NewLabel("resume"), n.NewLabel("stop")
		n.Arg("lists", lists)
		n.Arg("quota", quota)
		n.Arg("row", rRow)
		n.Arg("end", rLast)
		n.Arg("words", rStride)
		n.Op("LSL", gen.Imm(3), rStride)
		n.seek()
		n.Arg("bounds", scratch)
		bounds, weights := n.load(scratch, 0, laneCount/4), n.take()
		n.Op("MOVD", "$0x8040201008040201", scratch)
		n.Op("VDUP", scratch, gen.V(weights, "D2"))
		compare := func(distances []int) (found []int) {
			for i, d := range distances {
				found = append(found, n.below(d, bounds[i]))
			}
			return found
		}

		if words != anyWidth {
			n.markLoop(fmt.Sprintf("WithinBatch, %d bits", 64*words), laneCount, "pairs")
		}
		n.Place(head)
		distances := n.laneDistances(words)
		n.toMask(n.mergeAll("VORR", "B16", compare(distances)), rMask)
		n.Op("CBNZ", rMask, hit)
		n.Place(resume)
		n.Op("ADD", gen.Imm(1), rRow)
		n.Op("CMP", rLast, rRow)
		n.Op("BLT", head)
		n.Place(stop) // rMask is zero, unless a list was full
		n.Result(0, rRow)
		n.Result(1, rMask)
		n.Op("RET")

		n.Place(hit)
		n.laneMask(compare(distances), weights)
		n.store(distances, "RSP", spillAt, laneCount/4)
		n.eachHit(0, func() {
			n.Op("ADD", rLane+"<<1", rLane, list)
			n.Op("ADD", list+"<<3", lists, list)
			n.Op("LDP", gen.At(sliceLen, list), "("+length+", "+scratch+")")
			n.Op("CMP", scratch, length)
			n.Op("BGE", stop)
			n.Op("MOVD", gen.At(sliceBase, list), match)
			n.Op("ADD", length+"<<4", match)
			n.Op("STP", "("+rRow+", "+rDistance+")", gen.At(0, match))
			n.Op("ADD", gen.Imm(1), length)
			n.Op("MOVD", length, gen.At(sliceLen, list))
			n.Op("SUB", gen.Imm(1), quota)
		})
		n.Op("CMP", "ZR", quota)
		n.Op("BGT", resume)
		n.Op("B", stop)
	})
}

// laneDistances measures the row at rCodes against the team, in 16-bit lanes,
// and moves rCodes to the next row.
func (n neon) laneDistances(words int) (distances []int) {
	const lanes, left, pieceWords = "R9", "R10", laneCount / 2
	var sums []int
	addWord := func() {
		for piece := range 2 {
			code := n.take()
			n.Op("VLD1R.P", gen.At(4, rCodes), gen.List(code, 1, "S4"))
			queries := n.load(lanes, 8*pieceWords*piece, pieceWords)
			for i, v := range queries {
				n.bitwise(opXor, v, code)
				n.countBytes(v)
				if sums == nil {
					n.widen(v)
				} else {
					n.widenInto(sums[i], v)
				}
			}
			if sums == nil {
				sums = queries
			}
			n.free(code)
		}
		n.Op("ADD", gen.Imm(2*8*pieceWords), lanes)
	}
	n.Arg("lanes", lanes)
	for range max(words, 1) {
		addWord()
	}
	if words == anyWidth {
		head := n.NewLabel("word")
		n.Op("SUB", gen.Imm(8), rStride, left)
		n.Place(head)
		addWord()
		n.Op("SUBS", gen.Imm(8), left)
		n.Op("BNE", head)
	}
	for two := range slices.Chunk(sums, 2) {
		distances = append(distances, n.mergeAll("VADDP", "H8", two))
	}
	return distances
}

// laneMask sets a bit of rMask for each 16-bit lane of four vectors that is ones.
func (n neon) laneMask(found []int, weights int) {
	var halves []int
	for two := range slices.Chunk(found, 2) {
		half := n.mergeAll("VUZP1", "B16", two)
		n.bitwise(opAnd, half, weights)
		halves = append(halves, half)
	}
	bits := n.mergeAll("VADDP", "B16", halves)
	n.three("VADDP", "B16", bits, bits, bits)
	n.three("VADDP", "B16", bits, bits, bits)
	n.Op("VMOV", gen.V(bits, "S[0]"), rMask)
	n.free(bits)
}
