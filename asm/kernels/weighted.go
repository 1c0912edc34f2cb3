package kernels

// The twin of these kernels is weightedGo in kernels/weighted.go.
//
//	for each row, in order or as listed {
//		dst[i] = sum over p of popcount(plane p & codes[row]) << p
//	}
//
// On AVX2 and NEON, the weighted counts of up to four planes fit a byte, so they are
// widened together.

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	weightedSignature = "func(planes int, dst *uint32, query *uint64, words int, codes *uint64, rows *uint32, count int)"
	weightedDoc       = "weighs at least one band by 1 to 4 planes. If rows is nil, it takes the codes in order. Its twin is weightedGo."
)

const maxPlanesAtOnce = 4

var planeCounts = []int{4, 3, 2, 1}

func weightedX86(x x86) {
	x.Kernel("weighted", weightedSignature, weightedDoc)
	switchX86(x, "planes", planeCounts, func(planes int) {
		w := x.newWalk()
		if planes == 1 {
			count := w.newQueryCounter(opAnd)
			w.eachBand(walkSums, func() {
				rows, _ := w.pointEitherWay()
				count(rows)
			})
			return
		}
		if x.AVX512 {
			w.eachBand(walkSums, func() {
				rows, readAhead := w.pointEitherWay()
				w.weighWide(planes, rows, readAhead)
			})
			return
		}
		tables := x.weightTables(planes)
		w.eachBand(walkSums, func() {
			rows, readAhead := w.pointEitherWay()
			w.weigh(tables, rows, readAhead)
		})
	})
	if x.AVX512 {
		weighGroupsAVX512(x)
	} else {
		tabulateAVX2(x)
		weighColumnsAVX2(x)
	}
}

// pointEitherWay points at the band's codes, in order if the argument rows is nil.
// It also returns a start for prefetchBand. Listed rows have been fetched already,
// so for them that leads to the query, where it does no harm.
func (w walkX86) pointEitherWay() (pointers []integer, readAhead integer) {
	listed, done := w.NewLabel("listed"), w.NewLabel("pointed")
	pointers = w.newPointers(walkSums)
	readAhead = w.GP64()
	list := w.Arg("rows")
	w.TESTQ(list, list)
	w.JNZ(listed)
	w.pointInOrder(pointers, "codes")
	w.MOVQ(pointers[0], readAhead)
	w.JMP(done)
	w.Place(listed)
	w.pointAsListed(pointers, list)
	w.LEAQ(gen.Mem(w.Arg("query"), -prefetchBytes), readAhead)
	w.Place(done)
	return pointers, readAhead
}

// weighWide stores the weighted counts of a band, on AVX-512. It keeps a sum for each
// row and plane, and weighs them only at the end.
func (w walkX86) weighWide(planeCount int, rows []integer, readAhead integer) {
	query := w.Arg("query")
	planes := fourStrides(gen.Mem(query, 0), w.stride, w.tripled(w.stride))[:planeCount]
	var sums [walkSums][maxPlanesAtOnce]vector
	w.eachWidePart([]integer{query}, func(offset integer, read reader) {
		w.prefetchBand(readAhead, offset, len(rows), prefetchBytes)
		var parts []vector
		for _, plane := range planes {
			parts = append(parts, read(plane))
		}
		for i, row := range rows {
			code := read(partOf(row, offset))
			for p, part := range parts {
				sums[i][p] = w.addCounts(sums[i][p], w.bitwise(opAnd, part, code))
			}
		}
	})
	var weighted []vector
	for i := range rows {
		weighted = append(weighted, w.weighPlanes(w.VPADDQ, planeCount, func(p int) vector { return sums[i][p] }))
	}
	w.VMOVDQU(w.addWordsOfEach(weighted).AsX(), w.results("dst"))
}

// weighPlanes adds up the counts of each plane p, shifted left by p. It starts with the
// highest, and doubles what it has before it adds the next.
func (x x86) weighPlanes(add func(...operand.Op), planes int, counts func(p int) vector) vector {
	sum := counts(planes - 1)
	for p := planes - 2; p >= 0; p-- {
		add(sum, sum, sum)
		add(counts(p), sum, sum)
	}
	return sum
}

// weightTables returns a table of weighted nibble counts for each of two or more
// planes. As in nibbles, one VPSADBW will both subtract and add up: the highest
// plane's table counts down from a bias, and the lowest plane's counts up from it.
func (x x86) weightTables(planes int) []vector {
	highest := planes - 1
	bias := 4 << highest
	tables := []vector{x.nibbleTable(fmt.Sprintf("upFrom%d", bias), bias, 1)}
	for p := 1; p < highest; p++ {
		tables = append(tables, x.nibbleTable(fmt.Sprintf("times%d", 1<<p), 0, 1<<p))
	}
	return append(tables, x.nibbleTable(fmt.Sprintf("downFrom%d", bias), bias, -(1<<highest)))
}

// weigh stores the weighted counts of a band, on AVX2. It splits each part of a code into
// nibbles once for all planes, and shifts each part of a plane once for all rows.
func (w walkX86) weigh(tables []vector, rows []integer, readAhead integer) {
	query := w.Arg("query")
	planes := fourStrides(gen.Mem(query, 0), w.stride, w.tripled(w.stride))[:len(tables)]
	counts := w.sumParts([]integer{query}, func(sums []vector, offset integer, mask operand.Mem) {
		w.prefetchBand(readAhead, offset, len(rows), prefetchBytes)
		var shifted []vector
		for _, plane := range planes {
			shifted = append(shifted, w.apply(w.VPSRLW, operand.U8(4), w.Read(plane)))
		}
		for i, row := range rows {
			low, high := w.split(w.Read(partOf(row, offset)), mask)
			// addPlane returns sum plus the entries of plane p's table.
			addPlane := func(sum vector, p int) vector {
				sum = accumulate(w.VPADDB, sum, w.apply(w.VPSHUFB, w.bitwise(opAnd, planes[p], low), tables[p]))
				return accumulate(w.VPADDB, sum, w.apply(w.VPSHUFB, w.bitwise(opAnd, shifted[p], high), tables[p]))
			}
			var plus vector
			highest := len(planes) - 1
			for p := range highest {
				plus = addPlane(plus, p)
			}
			minus := addPlane(nil, highest)
			w.VPADDQ(w.sumDifferences(plus, minus), sums[i], sums[i])
		}
	})
	w.VMOVDQU(counts.AsX(), w.results("dst"))
}

func weightedNEON(n neon) {
	n.Kernel("weighted", weightedSignature, weightedDoc)
	switchNEON(n, "planes", planeCounts, func(count int) {
		n.loadStride()
		n.Arg("rows", rList)
		n.eachBand("count", walkSums, func() {
			rows := n.pointEitherWay()
			planes := []string{rQuery, "R6", "R7", "R8"}[:count]
			n.Arg("query", planes[0])
			for p := 1; p < count; p++ {
				n.Op("ADD", rStride, planes[p-1], planes[p])
			}
			sums := n.zeros(len(rows))
			name := fmt.Sprintf("WeightedAndCounts, planes: %d", count)
			n.eachPart(name, len(rows), append(rows, planes...), func(words int) { n.weighPart(sums, rows, planes, words) })
			n.storeSums(sums, "dst")
		})
	})
}

// pointEitherWay points at the band's codes, in order if rList is nil.
func (n neon) pointEitherWay() []string {
	listed, done := n.NewLabel("listed"), n.NewLabel("pointed")
	pointers := walkPointers()
	n.Op("CBNZ", rList, listed)
	n.pointInOrder(pointers, "codes")
	n.Op("B", done)
	n.Place(listed)
	n.pointAsListed(pointers)
	n.Place(done)
	return pointers
}

// weighPart adds up to four words of each row to its sum. It starts with the highest
// plane, and doubles what it has before it adds the next.
func (n neon) weighPart(sums []int, rows, planes []string, words int) {
	var parts [][]int
	for _, plane := range planes {
		parts = append(parts, n.load(plane, 0, words))
	}
	for i, row := range rows {
		code := n.load(row, 0, words)
		countPlane := func(p int) int {
			var shared []int
			for j, v := range code {
				shared = append(shared, n.take())
				n.three("VAND", "B16", shared[j], v, parts[p][j])
			}
			return n.sumOfCounts(shared)
		}
		weighted := countPlane(len(planes) - 1)
		for p := len(planes) - 2; p >= 0; p-- {
			n.three("VADD", "B16", weighted, weighted, weighted)
			n.merge("VADD", "B16", weighted, countPlane(p))
		}
		n.widenTwiceInto(sums[i], weighted)
		n.free(code...)
	}
	for _, part := range parts {
		n.free(part...)
	}
}
