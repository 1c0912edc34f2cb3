package kernels

import "github.com/mmcloughlin/avo/operand"

// lanesX86 writes the twin of team.withinEach, with a query in each 32-bit lane:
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
// No sum crosses lanes. kernels/lanes.go describes the layout.
func lanesX86(x x86) {
	x.Kernel("lanes", lanesSignature, lanesDoc)
	spill := x.newSpill(4 * laneCount)
	switchX86(x, "words", laneWidths, func(words int) {
		hit, resume, full := x.NewLabel("hit"), x.NewLabel("resume"), x.NewLabel("full")
		lists, row, end, quota, codes := x.Arg("lists"), x.Arg("row"), x.Arg("end"), x.Arg("quota"), x.GP64()
		x.seek(row, codes)
		bounds, p := make([]vector, laneCount/x.groupRows()), x.Arg("bounds")
		for i := range bounds {
			bounds[i] = x.apply(x.VPMOVZXWD, at(p, 2*i*x.groupRows()))
		}
		measure := x.laneDistances(words)

		head := x.loop("row")
		distances := measure(codes)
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
			x.LEAQ(at(lane, 0).Idx(lane, 2), list)
			x.LEAQ(at(lists, 0).Idx(list, 8), list)
			x.MOVQ(at(list, sliceLen), length)
			x.CMPQ(length, at(list, sliceCap))
			x.JGE(full)
			x.IMUL3Q(operand.U8(matchBytes), length, match)
			x.ADDQ(at(list, sliceBase), match)
			x.INCQ(length)
			x.MOVQ(length, at(list, sliceLen))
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

// laneDistances returns a function that measures one row against the team and
// moves the pointer to the next row.
func (x x86) laneDistances(words int) func(codes integer) []vector {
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
				sums[i] = x.zero()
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
			held = append(held, x.load(at(lanes, offset)))
		}
	}
	add := func(sums []vector, lanes, codes integer, piece int) {
		code := x.apply(x.VPBROADCASTD, at(codes, 4*piece))
		for i := range sums {
			var queries operand.Op = at(lanes, piece*pieceBytes+64*i)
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
		low, high := x.split(x.apply(x.VPBROADCASTD, at(codes, 4*piece)), mask)
		for i := range sums {
			queries := at(lanes, piece*pieceBytes+32*i)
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
