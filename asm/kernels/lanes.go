package kernels

// The twin of these kernels is team.withinEach in kernels/team.go. They hold a
// query in each lane of a few vectors.
//
//	for each row {
//		for each 32-bit piece p { distances += popcount(lanes[p] ^ broadcast(row[p])) }
//		for each lane with distance < bound {
//			if lists[lane] is full { return row, the lanes that are left }
//			append {row, distance} to lists[lane]
//		}
//		if quota matches have been appended { return row, no lanes }
//	}
//
// No sum crosses lanes. kernels/lanes.go describes the layout. On AVX2, a second
// kernel gets the distances from the tables of kernels/tables.go:
//
//	for each nibble p { distances += tables[p][row's nibble p] }

import (
	"fmt"
	"math"
	"slices"

	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	lanesSignature = "func(lists *[]Match, lanes *uint32, bounds *uint16, words int, codes *uint64, row, end, quota int) (stop int, left uint64)"
	lanesDoc       = "scans from row to end for a team of queries. Its twin is team.withinEach."
	tablesDoc      = "is lanesAVX2 for a team that has been tabulated."
)

func lanesX86(x x86) {
	x.Kernel("lanes", lanesSignature, lanesDoc)
	x.scanLanes(laneWidths, x.laneDistances)
	if !x.AVX512 {
		x.Kernel("tables", lanesSignature, tablesDoc)
		x.scanLanes(tableWidths, x.tableDistances)
	}
}

// A measure gives the distances from the row at codes to the team, in 32-bit
// lanes, and moves codes to the next row.
type measure func(codes integer) []vector

// scanLanes writes a kernel, with a loop for each of widths.
func (x x86) scanLanes(widths []int, newMeasure func(words int) measure) {
	spill := x.newSpill(4 * laneCount)
	switchX86(x, "words", widths, func(words int) {
		hit, resume, full := x.NewLabel("hit"), x.NewLabel("resume"), x.NewLabel("full")
		lists, row, end, quota, codes := x.Arg("lists"), x.Arg("row"), x.Arg("end"), x.Arg("quota"), x.GP64()
		x.seek(row, codes)
		bounds, p := make([]vector, laneCount/x.groupRows()), x.Arg("bounds")
		for i := range bounds {
			bounds[i] = x.apply(x.VPMOVZXWD, gen.Mem(p, 2*i*x.groupRows()))
		}
		measureRow := newMeasure(words)

		head := x.loop("row")
		distances := measureRow(codes)
		x.jumpIfAnyBelow(distances, bounds, hit)
		x.Place(resume)
		x.INCQ(row)
		x.CMPQ(row, end)
		x.JLT(head)
		finish := func(left integer) {
			x.Store(row, x.ReturnIndex(0))
			x.Store(left, x.ReturnIndex(1))
			x.Return()
		}
		x.XORQ(end, end)
		finish(end)

		x.Place(hit)
		h := spill.start()
		for i, d := range distances {
			h.add(d, bounds[i])
		}
		h.each(func(lane integer) {
			list, length, match := x.GP64(), x.GP64(), x.GP64()
			x.LEAQ(gen.Mem(lane, 0).Idx(lane, 2), list)
			x.LEAQ(gen.Mem(lists, 0).Idx(list, 8), list)
			x.MOVQ(gen.Mem(list, sliceLen), length)
			x.CMPQ(length, gen.Mem(list, sliceCap))
			x.JGE(full)
			x.IMUL3Q(operand.U8(matchBytes), length, match)
			x.ADDQ(gen.Mem(list, sliceBase), match)
			x.INCQ(length)
			x.MOVQ(length, gen.Mem(list, sliceLen))
			h.store(match, row, lane)
			x.DECQ(quota)
		})
		x.TESTQ(quota, quota)
		x.JG(resume)
		x.Place(full)
		finish(h.mask)
	})
}

// maxBytePieces is how many counts of a byte can be added up in a byte.
const maxBytePieces = 255 / 8

// laneDistances measures against a transposed team.
func (x x86) laneDistances(words int) measure {
	lanes := x.Arg("lanes")
	var c laneCounter
	if x.AVX512 {
		c = x.wholeLaneCounter(lanes, words)
	} else {
		c = x.splitLaneCounter()
	}
	if words == anyWidth {
		return func(codes integer) []vector {
			sums, p, left := make([]vector, laneCount/x.groupRows()), x.copyOf(lanes), x.Arg("words")
			for i := range sums {
				sums[i] = x.Zero()
			}
			head := x.NewLabel("word")
			x.Place(head)
			c.add(sums, p, codes, 0)
			c.add(sums, p, codes, 1)
			x.ADDQ(imm(2*c.pieceBytes), p)
			x.ADDQ(imm(8), codes)
			x.DECQ(left)
			x.JNZ(head)
			return c.widen(sums)
		}
	}
	return func(codes integer) []vector {
		sums, early := make([]vector, laneCount/x.groupRows()), min(2*words, maxBytePieces)
		for piece := range early {
			c.add(sums, lanes, codes, piece)
		}
		sums = c.widen(sums)
		for piece := early; piece < 2*words; piece++ {
			late := make([]vector, len(sums))
			c.add(late, lanes, codes, piece)
			for i, v := range c.widen(late) {
				x.VPADDD(v, sums[i], sums[i])
			}
		}
		x.ADDQ(imm(8*words), codes)
		return sums
	}
}

// A laneCounter adds up the distances of a team, one piece at a time.
type laneCounter struct {
	pieceBytes int // of one piece of the whole team
	add        func(sums []vector, lanes, codes integer, piece int)
	widen      func(sums []vector) []vector // gives 32-bit distances
}

// wholeLaneCounter is for AVX-512.
func (x x86) wholeLaneCounter(lanes integer, words int) laneCounter {
	const pieceBytes, heldWords = 4 * laneCount, 4 // more would not fit in registers
	var held []vector
	if words <= heldWords {
		for offset := 0; offset < 2*words*pieceBytes; offset += 64 {
			held = append(held, x.Read(gen.Mem(lanes, offset)))
		}
	}
	add := func(sums []vector, lanes, codes integer, piece int) {
		code := x.apply(x.VPBROADCASTD, gen.Mem(codes, 4*piece))
		for i := range sums {
			var queries operand.Op = gen.Mem(lanes, piece*pieceBytes+64*i)
			if held != nil {
				queries = held[piece*len(sums)+i]
			}
			sums[i] = accumulate(x.VPADDD, sums[i], x.apply(x.VPOPCNTD, x.bitwise(opXor, queries, code)))
		}
	}
	return laneCounter{pieceBytes, add, func(sums []vector) []vector { return sums }}
}

// splitLaneCounter is for AVX2. The queries come split into nibbles, and a
// row's piece is split once for all of them.
func (x x86) splitLaneCounter() laneCounter {
	const pieceBytes = 2 * 4 * laneCount
	mask, table := x.nibbleMask(), x.nibbleTable("nibbleCounts", 0, 1)
	add := func(sums []vector, lanes, codes integer, piece int) {
		low, high := x.split(x.apply(x.VPBROADCASTD, gen.Mem(codes, 4*piece)), mask)
		for i := range sums {
			queries := gen.Mem(lanes, piece*pieceBytes+32*i)
			lows := x.apply(x.VPSHUFB, x.bitwise(opXor, queries, low), table)
			highs := x.apply(x.VPSHUFB, x.bitwise(opXor, queries.Offset(pieceBytes/2), high), table)
			sums[i] = accumulate(x.VPADDB, sums[i], x.apply(x.VPADDB, lows, highs))
		}
	}
	widen := func(sums []vector) []vector {
		for i, sum := range sums {
			shorts := x.apply(x.VPMADDUBSW, x.repeated("byteOnes", 0x0101010101010101), sum)
			sums[i] = x.apply(x.VPMADDWD, x.repeated("shortOnes", 0x0001000100010001), shorts)
		}
		return sums
	}
	return laneCounter{pieceBytes, add, widen}
}

// tableDistances measures against a tabulated team, on AVX2.
func (x x86) tableDistances(words int) measure {
	const entryShift, tableBytes = 5, 16 * laneCount
	tables := x.Arg("lanes")
	return func(codes integer) []vector {
		// Four sums hide the latency of an addition.
		sums, word := make([]vector, 4), x.GP64()
		for nibble := range 16 * words {
			if nibble%16 == 0 {
				x.MOVQ(gen.Mem(codes, nibble/2), word)
			}
			offset := x.GP64()
			x.RORXQ(operand.U8((4*nibble-entryShift)&63), word, offset)
			x.ANDL(operand.U32(15<<entryShift), offset.As32())
			if entry, sum := gen.Mem(tables, nibble*tableBytes).Idx(offset, 1), &sums[nibble%len(sums)]; *sum == nil {
				*sum = x.Read(entry)
			} else {
				x.VPADDB(entry, *sum, *sum)
			}
		}
		x.ADDQ(imm(8*words), codes)
		sums = []vector{x.apply(x.VPADDB, sums[0], sums[1]), x.apply(x.VPADDB, sums[2], sums[3])}
		if 64*words <= math.MaxUint8 {
			sums = []vector{x.apply(x.VPADDB, sums[0], sums[1])}
		}
		distances := make([]vector, 4)
		for b := range distances {
			low := 0x80808004_80808000 + uint64(b)*0x1_00000001 // byte b of lanes 0 and 1, and zeros
			high := low + 0x8_00000008
			for _, sum := range sums {
				widened := x.apply(x.VPSHUFB, x.Constant(fmt.Sprint("byteOfLanes", b), low, high, low, high), sum)
				distances[b] = accumulate(x.VPADDD, distances[b], widened)
			}
		}
		return distances
	}
}

// lanesNEON unrolls only the widths up to 4. A word takes 48 vector operations,
// beside which a loop over words costs nothing.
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
			n.MarkLoop(fmt.Sprintf("WithinBatch, %d bits", 64*words), laneCount, "pairs")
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
