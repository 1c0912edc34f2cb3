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

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// walkSums is the number of sums in a walk, and so the most rows in a band.
const walkSums = 4

// A walkAVX2 is the state of one walk, over rows of at least a vector.
type walkAVX2 struct {
	x86
	row    integer // the first of the band
	stride integer // bytes a row
}

func (x x86) newWalk() walkAVX2 {
	w := walkAVX2{x86: x, row: x.GP64(), stride: x.Arg("words")}
	x.SHLQ(operand.U8(3), w.stride)
	return w
}

// eachBand runs body for each band of so many rows, and returns from the kernel.
// The argument count has the number of rows, which must fill a band.
func (w walkAVX2) eachBand(rows int, body func()) {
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
func (w walkAVX2) newPointers(rows int) []integer {
	pointers := make([]integer, rows)
	for i := range pointers {
		pointers[i] = w.GP64()
	}
	return pointers
}

// pointInOrder points at the band's rows in an argument that holds them back to back.
func (w walkAVX2) pointInOrder(pointers []integer, argument string) {
	w.MOVQ(w.row, pointers[0])
	w.IMULQ(w.stride, pointers[0])
	w.ADDQ(w.Arg(argument), pointers[0])
	for i := 1; i < len(pointers); i++ {
		w.LEAQ(gen.Mem(pointers[i-1], 0).Idx(w.stride, 1), pointers[i])
	}
}

// pointAsListed points at the codes whose numbers the band has in list.
func (w walkAVX2) pointAsListed(pointers []integer, list integer) {
	codes := w.Arg("codes")
	for i, p := range pointers {
		w.MOVL(gen.Mem(list, 4*i).Idx(w.row, 4), p.As32())
		w.IMULQ(w.stride, p)
		w.ADDQ(codes, p)
	}
}

// sumParts runs body for each part of a row, and moves the pointers along. It
// returns the four sums that body has added words to, as 32-bit lanes.
//
// The first part has the bytes that whole vectors leave over, so no read leaves
// the row. The nibble mask that body gets drops the rest of that part.
func (w walkAVX2) sumParts(pointers []integer, body func(sums []vector, mask operand.Mem)) vector {
	sums := make([]vector, walkSums)
	for i := range sums {
		sums[i] = w.Zero()
	}
	step := w.GP64()
	w.LEAQ(gen.Mem(w.stride, -1), step)
	w.ANDQ(imm(w.VectorBytes()-1), step)
	w.INCQ(step)
	mask := w.firstBytesMask(step)
	left := w.copyOf(w.stride)

	head, done := w.loop("part"), w.NewLabel("done")
	body(sums, gen.Mem(mask, 0))
	w.SUBQ(step, left)
	w.JZ(done)
	for _, p := range pointers {
		w.ADDQ(step, p)
	}
	w.MOVL(operand.U32(w.VectorBytes()), step.As32())
	w.LEAQ(w.nibbleMask(), mask)
	w.JMP(head)
	w.Place(done)
	return w.addWordsOfEach(sums)
}

// addWordsOfEach adds up the words of each of four vectors, into the four lowest
// 32-bit lanes of the result.
func (x x86) addWordsOfEach(sums []vector) vector {
	const evenLanes, oddLanes = operand.U8(0x88), operand.U8(0xdd)
	front := x.apply(x.VSHUFPS, evenLanes, sums[1], sums[0])
	back := x.apply(x.VSHUFPS, evenLanes, sums[3], sums[2])
	even := x.apply(x.VSHUFPS, evenLanes, back, front)
	odd := x.apply(x.VSHUFPS, oddLanes, back, front)
	total := x.apply(x.VPADDD, even, odd)
	upper := x.XMM()
	x.VEXTRACTI128(operand.U8(1), total, upper)
	x.VPADDD(upper, total.AsX(), total.AsX())
	return total
}

// results returns the band's place in an argument that has 32 bits a row.
func (w walkAVX2) results(argument string) operand.Mem {
	return gen.Mem(w.Arg(argument), 0).Idx(w.row, 4)
}

// countWithQuery counts op of the query and each row, and stores the counts.
func (w walkAVX2) countWithQuery(op operation, table nibbles, rows []integer) {
	query := w.Arg("query")
	counts := w.sumParts(append(rows, query), func(sums []vector, maskAt operand.Mem) {
		part := w.Read(gen.Mem(query, 0))
		mask := w.Read(maskAt)
		for i, row := range rows {
			combined := w.bitwise(op, gen.Mem(row, 0), part)
			w.VPADDQ(table.wordCounts(combined, mask), sums[i], sums[i])
		}
	})
	w.VMOVDQU(counts.AsX(), w.results("dst"))
}
