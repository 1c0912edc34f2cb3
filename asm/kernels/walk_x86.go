package kernels

// A walk reads a few rows side by side, a vector at a time, and keeps four sums.
// Unlike a group's, its rows may lie anywhere and its sums may need 32 bits.
//
//	for each band of rows {
//		for each part of a row { sums += what the kernel counts there }
//		dst[row:] = sums
//	}
//
// The last band ends with the last row, and may overlap the one before.

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// walkSums is the number of sums in a walk, and so the most rows in a band.
const walkSums = 4

// A walkX86 is the state of one walk, over rows that on AVX2 have at least a vector.
type walkX86 struct {
	x86
	row    integer // the first of the band
	stride integer // bytes a row
	length integer // how many bytes of a row eachPart covers, which is usually all

	// These describe the first part of a row, on AVX-512.
	leftOver   integer // its bytes
	firstWords reg.OpmaskVirtual
}

func (x x86) newWalk() walkX86 {
	w := walkX86{x86: x, row: x.GP64(), stride: x.Arg("words")}
	x.SHLQ(operand.U8(3), w.stride)
	w.length = w.stride
	if x.AVX512 {
		w.leftOver = w.bytesOfFirstPart()
		words := x.copyOf(w.leftOver)
		x.SHRQ(operand.U8(3), words)
		w.firstWords = x.FirstLanes(words)
	}
	return w
}

// bytesOfFirstPart returns what whole vectors leave over of a row, or else a vector.
func (w walkX86) bytesOfFirstPart() integer {
	bytes := w.GP64()
	w.LEAQ(gen.Mem(w.length, -1), bytes)
	w.ANDQ(imm(w.VectorBytes()-1), bytes)
	w.INCQ(bytes)
	return bytes
}

// eachBand runs body for each band of so many rows, and returns from the kernel.
// The argument count has the number of rows, which must fill a band.
func (w walkX86) eachBand(rows int, body func()) {
	done := w.NewLabel("done")
	w.XORQ(w.row, w.row)
	head := w.loop("band")
	body()
	last := w.Arg("count")
	w.SUBQ(imm(rows), last)
	w.CMPQ(w.row, last)
	w.JEQ(done)
	w.ADDQ(imm(rows), w.row)
	w.CMPQ(w.row, last)
	w.CMOVQGT(last, w.row)
	w.JMP(head)
	w.Place(done)
	w.Return()
}

// newPointers returns a register for each row of a band.
func (w walkX86) newPointers(rows int) []integer {
	pointers := make([]integer, rows)
	for i := range pointers {
		pointers[i] = w.GP64()
	}
	return pointers
}

// pointInOrder points at the band's rows in an argument that holds them back to back.
func (w walkX86) pointInOrder(pointers []integer, argument string) {
	w.MOVQ(w.row, pointers[0])
	w.IMULQ(w.stride, pointers[0])
	w.ADDQ(w.Arg(argument), pointers[0])
	for i := 1; i < len(pointers); i++ {
		w.LEAQ(gen.Mem(pointers[i-1], 0).Idx(w.stride, 1), pointers[i])
	}
}

// pointAsListed points at the codes whose numbers the band has in list.
func (w walkX86) pointAsListed(pointers []integer, list integer) {
	codes := w.Arg("codes")
	for i, p := range pointers {
		w.MOVL(gen.Mem(list, 4*i).Idx(w.row, 4), p.As32())
		w.IMULQ(w.stride, p)
		w.ADDQ(codes, p)
	}
}

// eachPart runs body for each part of a row on AVX2, with the part's offset. It also moves
// some pointers along, for addresses that have no room for the offset.
//
// The first part has the bytes that whole vectors leave over, so no read leaves
// the row. The nibble mask that body gets drops the rest of that part.
func (w walkX86) eachPart(moving []integer, body func(offset integer, mask operand.Mem)) {
	step, offset := w.bytesOfFirstPart(), w.GP64()
	mask := w.firstBytesMask(step)
	w.XORQ(offset, offset)

	head := w.loop("part")
	body(offset, gen.Mem(mask, 0))
	for _, p := range append(moving, offset) {
		w.ADDQ(step, p)
	}
	w.MOVL(operand.U32(w.VectorBytes()), step.As32())
	w.LEAQ(w.nibbleMask(), mask)
	w.CMPQ(offset, w.length)
	w.JLT(head)
}

// sumParts is eachPart for a body that adds words to four sums. It returns their
// totals, as 32-bit lanes.
func (w walkX86) sumParts(moving []integer, body func(sums []vector, offset integer, mask operand.Mem)) vector {
	sums := make([]vector, walkSums)
	for i := range sums {
		sums[i] = w.Zero()
	}
	w.eachPart(moving, func(offset integer, mask operand.Mem) { body(sums, offset, mask) })
	return w.addWordsOfEach(sums)
}

// A reader loads the words of one part of a row.
type reader func(operand.Mem) vector

// eachWidePart is eachPart on AVX-512. The first part is read under a mask, and has
// code of its own, so body can start its sums there and need not clear them.
func (w walkX86) eachWidePart(moving []integer, body func(offset integer, read reader)) {
	offset, done := w.GP64(), w.NewLabel("done")
	w.XORQ(offset, offset)
	body(offset, func(at operand.Mem) vector { return w.ReadMasked(at, w.firstWords) })
	w.CMPQ(w.length, imm(w.VectorBytes()))
	w.JLE(done)
	moving = append(moving, offset)
	for _, p := range moving {
		w.ADDQ(w.leftOver, p)
	}

	head := w.loop("part")
	body(offset, w.Read)
	for _, p := range moving {
		w.ADDQ(imm(w.VectorBytes()), p)
	}
	w.CMPQ(offset, w.length)
	w.JLT(head)
	w.Place(done)
}

// prefetchBand reads some bytes ahead of a band of so many rows that lie back to back from start.
// Called at each offset, it asks for each line once, and in the order of memory.
func (w walkX86) prefetchBand(start, offset integer, rows, ahead int) {
	for line := 0; line < rows*w.VectorBytes(); line += lineBytes {
		w.PREFETCHT0(gen.Mem(start, line+ahead).Idx(offset, uint8(rows)))
	}
}

// partOf returns the address at an offset from p.
func partOf(p, offset integer) operand.Mem { return gen.Mem(p, 0).Idx(offset, 1) }

// transposeWords takes the lower 32 bits of the words of four vectors. The lanes of
// even get the even words of them all, and those of odd the others.
func (x x86) transposeWords(four []vector) (even, odd vector) {
	const evenLanes, oddLanes = operand.U8(0x88), operand.U8(0xdd)
	front := x.apply(x.VSHUFPS, evenLanes, four[1], four[0])
	back := x.apply(x.VSHUFPS, evenLanes, four[3], four[2])
	return x.apply(x.VSHUFPS, evenLanes, back, front), x.apply(x.VSHUFPS, oddLanes, back, front)
}

// addWordsOfEach adds up the words of each of four vectors, into the four lowest
// 32-bit lanes of the result.
func (x x86) addWordsOfEach(sums []vector) vector {
	even, odd := x.transposeWords(sums)
	total := x.apply(x.VPADDD, even, odd)
	upper := x.Vector()
	if x.AVX512 {
		x.VEXTRACTI64X4(operand.U8(1), total, upper.AsY())
		x.VPADDD(upper.AsY(), total.AsY(), total.AsY())
	}
	x.extractUpperLane(total, upper)
	x.VPADDD(upper.AsX(), total.AsX(), total.AsX())
	return total
}

// results returns the band's place in an argument that has 32 bits a row.
func (w walkX86) results(argument string) operand.Mem {
	return gen.Mem(w.Arg(argument), 0).Idx(w.row, 4)
}

// newQueryCounter returns what counts op of the query and each row of a band, and
// stores the counts.
func (w walkX86) newQueryCounter(op operation) func(rows []integer) {
	if w.AVX512 {
		return func(rows []integer) {
			query := w.Arg("query")
			sums := make([]vector, len(rows))
			w.eachWidePart(nil, func(offset integer, read reader) {
				part := read(partOf(query, offset))
				for i, row := range rows {
					sums[i] = w.addCounts(sums[i], w.bitwise(op, read(partOf(row, offset)), part))
				}
			})
			w.VMOVDQU(w.addWordsOfEach(sums).AsX(), w.results("dst"))
		}
	}
	table := w.nibbles()
	return func(rows []integer) {
		query := w.Arg("query")
		counts := w.sumParts(nil, func(sums []vector, offset integer, maskAt operand.Mem) {
			part := w.Read(partOf(query, offset))
			mask := w.Read(maskAt)
			for i, row := range rows {
				combined := w.bitwise(op, partOf(row, offset), part)
				w.VPADDQ(table.wordCounts(combined, mask), sums[i], sums[i])
			}
		})
		w.VMOVDQU(counts.AsX(), w.results("dst"))
	}
}
