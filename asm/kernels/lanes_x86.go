package kernels

import "github.com/mmcloughlin/avo/operand"

// lanesX86 writes the scan for a batch of queries, one in each 32-bit lane:
//
//	for each row {
//		for each 32-bit piece p { distances += popcount(lanes[p] ^ broadcast(row[p])) }
//		for each lane with distance < bound {
//			if dst is full { drop this row's pairs; return found, row }
//			append {first + lane, row, distance}
//		}
//	}
//
// No sum crosses lanes. kernels/lanes.go describes the layout.
func lanesX86(x x86) {
	x.Kernel("lanes", lanesSignature, lanesDoc)
	spill := x.newSpill(4 * laneCount)
	switchX86(x, "words", laneWidths, func(words int) {
		hit, resume, stop := x.NewLabel("hit"), x.NewLabel("resume"), x.NewLabel("stop")
		dst, dstEnd, row, end := x.Arg("dst"), x.Arg("room"), x.Arg("row"), x.Arg("end")
		x.IMUL3Q(operand.U8(pairBytes), dstEnd, dstEnd)
		x.ADDQ(dst, dstEnd)
		codes, found := x.GP64(), x.GP64()
		x.seek(row, codes)
		x.XORQ(found, found)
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
		x.Place(stop)
		x.Store(found, x.ReturnIndex(0))
		x.Store(row, x.ReturnIndex(1))
		x.Return()

		x.Place(hit)
		h := spill.start()
		for i, d := range distances {
			h.add(d, bounds[i])
		}
		pairs := x.GP64()
		x.POPCNTQ(h.mask, pairs)
		h.each(dst, dstEnd, x.Arg("first"), stop, row)
		x.ADDQ(pairs, found)
		x.JMP(resume)
	})
}

// maxBytePieces is how many counts of a byte can be added up in a byte.
const maxBytePieces = 255 / 8

// laneDistances returns a function that measures one row against the batch and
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

// A laneCounter adds up the distances of a batch, one piece at a time.
type laneCounter struct {
	pieceBytes int // of one piece of the whole batch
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
