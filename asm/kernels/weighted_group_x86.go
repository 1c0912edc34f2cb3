package kernels

// This kernel serves WeightedAndCounts over rows in order on AVX-512. It gives what the
// kernel weighted does, and shares its twin.
//
//	for each four leaves of a group {
//		for each part of a row { sums[plane][leaf] += popcount(plane & leaf) }
//		pack each plane's four sums to 16 bits, and weigh them there
//	}
//
// Where the last vector of a row would be half empty, a leaf has two rows side by side,
// and a part is half a vector of each.

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	weighGroupsSignature = "func(planes, partWords int, dst *uint32, query *uint64, words int, codes *uint64, rows int)"
	weighGroupsDoc       = "weighs at least one group of rows by 2 to 4 planes. A row has 1 to 34 parts, of 4 or 8 words, and fills the first."
)

func weighGroupsAVX512(x x86) {
	x.Kernel("weighGroups", weighGroupsSignature, weighGroupsDoc)
	switchX86(x, "planes", []int{4, 3, 2}, func(planes int) {
		switchX86(x, "partWords", []int{8, 4}, func(partWords int) {
			x.weightedGroup(planes, partWords).storeCounts(x.seek)
		})
	})
}

// weightedGroup is a group whose counts are weighted. As in a walk, the first part has
// the words that whole parts leave over.
func (x x86) weightedGroup(planeCount, partWords int) group {
	// The width that a group is given decides only how many rows a leaf has.
	g := group{x: x, words: partWords, stride: x.Arg("words"), short: true}
	partBytes := 8 * partWords
	paired := g.rowsInLeaf() == 2
	leftOver := x.GP64()
	x.LEAQ(gen.Mem(g.stride, -1), leftOver)
	x.ANDQ(imm(partWords-1), leftOver)
	x.INCQ(leftOver)
	firstWords := x.FirstLanes(leftOver)
	x.SHLQ(operand.U8(3), leftOver)
	x.SHLQ(operand.U8(3), g.stride)
	stride3 := x.tripled(g.stride)
	fourRows := func(p integer) []operand.Mem { return fourStrides(gen.Mem(p, 0), g.stride, stride3) }

	// Zeros in these drop the rest of each row's first part.
	var firstParts []vector
	for _, plane := range fourRows(x.Arg("query"))[:planeCount] {
		part := x.ReadMasked(plane, firstWords)
		if paired {
			x.VINSERTI64X4(operand.U8(1), part.AsY(), part, part)
		}
		firstParts = append(firstParts, part)
	}

	g.packed = func(codes operand.Mem, first int) vector {
		// Each of these points at four rows.
		var pointers []integer
		for i := range g.rowsInLeaf() {
			p := x.GP64()
			x.LEAQ(codes, p)
			for range first*g.rowsInLeaf()/4 + i {
				x.LEAQ(gen.Mem(p, 0).Idx(g.stride, 4), p)
			}
			pointers = append(pointers, p)
		}
		var rows []operand.Mem
		for _, p := range pointers {
			rows = append(rows, fourRows(p)...)
		}
		ahead := x.copyOf(pointers[0])
		sums := make([][4]vector, planeCount)
		addPart := func(planes []vector) {
			for leaf := range 4 {
				x.PREFETCHT0(gen.Mem(ahead, leaf*lineBytes+prefetchBytes))
				code := x.Vector()
				if paired {
					x.VBROADCASTI64X4(rows[2*leaf], code)
					x.VINSERTI64X4(operand.U8(1), rows[2*leaf+1], code, code)
				} else {
					x.Move(rows[leaf], code)
				}
				for p, plane := range planes {
					sums[p][leaf] = x.addCounts(sums[p][leaf], x.bitwise(opAnd, plane, code))
				}
			}
			x.ADDQ(imm(4*lineBytes), ahead)
		}
		addPart(firstParts)

		done, query, left := x.NewLabel("done"), x.Arg("query"), x.copyOf(g.stride)
		x.SUBQ(leftOver, left)
		x.JZ(done)
		pointers = append(pointers, query)
		for _, p := range pointers {
			x.ADDQ(leftOver, p)
		}
		head := x.NewLabel("part")
		x.Place(head)
		var planes []vector
		for _, plane := range fourRows(query)[:planeCount] {
			if paired {
				planes = append(planes, x.apply(x.VBROADCASTI64X4, plane))
			} else {
				planes = append(planes, x.Read(plane))
			}
		}
		addPart(planes)
		for _, p := range pointers {
			x.ADDQ(imm(partBytes), p)
		}
		x.SUBQ(imm(partBytes), left)
		x.JNZ(head)
		x.Place(done)

		return x.weighPlanes(x.VPADDW, planeCount, func(p int) vector {
			return x.packFour(func(leaf int) vector { return sums[p][leaf] })
		})
	}
	return g
}
