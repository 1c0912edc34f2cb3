package kernels

// These kernels serve WeightedAndCounts over many rows on AVX2, from
// kernels/columns.go. They give what the kernel weighted does, and share its twin.
//
//	tabulate: for each nibble of a code, and each of its 16 values {
//		tables[nibble][value] += popcount(value & that nibble of the plane) << weight
//	}
//	weighColumns: for each band of 16 rows {
//		for each column, which is one byte of all the rows {
//			sums += tables[low nibble][column & 15] + tables[high nibble][column >> 4]
//		}
//	}
//
// One look-up then serves all planes. It takes its table from a 128-bit lane, so the
// rows are transposed until each lane holds one column. A part of a row has 16 columns
// in each lane, and each of those has a table for either nibble.

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	tabulateSignature = "func(tables *partTables, plane *uint64, words, weight int)"
	tabulateDoc       = "adds a plane, shifted left by a weight of up to 3, to the tables of each part of a row."

	columnsSignature = "func(dst *uint32, tables *partTables, words int, codes *uint64, count int)"
	columnsDoc       = "weighs at least 16 rows of 4 to 64 words by their tables."

	columnTableBytes = 2 * 32
	partTableBytes   = laneBytes * columnTableBytes
)

func tabulateAVX2(x x86) {
	x.Kernel("tabulate", tabulateSignature, tabulateDoc)
	w := x.newWalk()
	lane := x.XMM()
	x.VMOVQ(x.Arg("weight"), lane)
	counts := x.apply(x.VPSLLW, lane, x.nibbleTable("times1", 0, 1))
	values := x.Vector()
	x.VBROADCASTI128(x.Constant("nibbleValues", 0x0706050403020100, 0x0f0e0d0c0b0a0908), values)
	ones := x.Read(x.repeated("byteOnes", 0x0101010101010101))

	tables := x.Arg("tables")
	plane := x.Arg("plane")
	w.eachPart(nil, func(offset integer, mask operand.Mem) {
		low, high := x.split(x.Read(partOf(plane, offset)), mask)
		column := x.Zero()
		columnsLeft := x.GP64()
		x.MOVQ(operand.U32(laneBytes), columnsLeft)
		x.Repeat("column", columnsLeft, func() {
			for i, nibbles := range []vector{low, high} {
				table := gen.Mem(tables, i*x.VectorBytes())
				shared := x.bitwise(opAnd, values, x.apply(x.VPSHUFB, column, nibbles))
				x.Move(x.apply(x.VPADDB, table, x.apply(x.VPSHUFB, shared, counts)), table)
			}
			x.VPADDB(ones, column, column)
			x.ADDQ(imm(columnTableBytes), tables)
		})
	})
	x.Return()
}

func weighColumnsAVX2(x x86) {
	x.Kernel("weighColumns", columnsSignature, columnsDoc)
	w := x.newWalk()
	stride3 := x.tripled(w.stride)
	mask := x.Read(x.nibbleMask())
	highBytes := x.Read(x.repeated("highBytes", 0x0100010001000100))
	w.eachBand(laneBytes, func() {
		quarters := w.newPointers(laneBytes / 4)
		w.pointInOrder(quarters[:1], "codes")
		rows := fourStrides(gen.Mem(quarters[0], 0), w.stride, stride3)
		for i := 1; i < len(quarters); i++ {
			x.LEAQ(gen.Mem(quarters[i-1], 0).Idx(w.stride, 4), quarters[i])
			rows = append(rows, fourStrides(gen.Mem(quarters[i], 0), w.stride, stride3)...)
		}
		nextBand := x.GP64()
		x.LEAQ(gen.Mem(quarters[len(quarters)-1], 0).Idx(w.stride, 4), nextBand)

		// A 16-bit lane of both has the sum of an even row plus 256 times that of the
		// next, modulo 2^16. The same lane of odd has the latter alone.
		both := x.Zero()
		odd := x.Zero()
		tables := x.Arg("tables")
		w.eachPart(quarters, func(integer, operand.Mem) {
			partBytes := laneBytes * x.VectorBytes()
			for offset := 0; offset < partBytes; offset += lineBytes {
				x.prefetch([]integer{nextBand}, offset+prefetchBytes)
			}
			x.ADDQ(imm(partBytes), nextBand)

			// Four entries of up to 60 fit a byte, so columns are widened in twos.
			var sum vector
			x.eachColumn(rows, func(index int, column vector) {
				low, high := x.split(column, mask)
				for i, nibbles := range []vector{low, high} {
					table := x.Read(gen.Mem(tables, index*columnTableBytes+i*x.VectorBytes()))
					sum = accumulate(x.VPADDB, sum, x.apply(x.VPSHUFB, nibbles, table))
				}
				if index%2 == 1 {
					x.VPADDW(sum, both, both)
					x.VPADDW(x.apply(x.VPMADDUBSW, highBytes, sum), odd, odd)
					sum = nil
				}
			})
			x.ADDQ(imm(partTableBytes), tables)
		})
		even := x.apply(x.VPSUBW, x.apply(x.VPSLLW, operand.U8(8), odd), both)
		dst := w.results("dst")
		for half, interleave := range []func(...operand.Op){x.VPUNPCKLWD, x.VPUNPCKHWD} {
			sums := x.apply(interleave, odd, even)
			upper := x.XMM()
			x.VEXTRACTI128(operand.U8(1), sums, upper)
			x.VPADDW(sums.AsX(), upper, upper)
			x.Move(x.apply(x.VPMOVZXWD, upper), dst.Offset(half*x.VectorBytes()))
		}
	})
}

// eachColumn transposes a vector from each of 16 rows, within 128-bit lanes, and
// calls visit with the columns in order. Each round interleaves neighbouring vectors
// in units twice as large as the last, for the front and then the back of the lanes.
// The first round reads the rows once for each, since 16 would take every register.
func (x x86) eachColumn(rows []operand.Mem, visit func(index int, column vector)) {
	rounds := [][2]func(...operand.Op){
		{x.VPUNPCKLBW, x.VPUNPCKHBW},
		{x.VPUNPCKLWD, x.VPUNPCKHWD},
		{x.VPUNPCKLDQ, x.VPUNPCKHDQ},
		{x.VPUNPCKLQDQ, x.VPUNPCKHQDQ},
	}
	var finish func(vectors []vector, round, first int)
	finish = func(vectors []vector, round, first int) {
		if len(vectors) == 1 {
			visit(first, vectors[0])
			return
		}
		var sides [2][]vector
		for i := 0; i < len(vectors); i += 2 {
			for side, interleave := range rounds[round] {
				sides[side] = append(sides[side], x.apply(interleave, vectors[i+1], vectors[i]))
			}
		}
		finish(sides[0], round+1, first)
		finish(sides[1], round+1, first+len(vectors)/2)
	}
	for side, interleave := range rounds[0] {
		var pairs []vector
		for i := 0; i < len(rows); i += 2 {
			pairs = append(pairs, x.apply(interleave, rows[i+1], x.Read(rows[i])))
		}
		finish(pairs, 1, side*len(pairs))
	}
}
