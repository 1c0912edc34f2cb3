package kernels

// This kernel serves WeightedAndCounts over rows in order on AVX-512. It gives what the
// kernel weighted does, and shares its twin.
//
//	for each four leaves of a group {
//		for each part of a row { sums[plane][leaf] += popcount(plane & leaf) }
//		pack each plane's four sums to 16 bits, and weigh them there
//	}
//
// Short rows would leave much of their last vector empty. So a leaf has two of them side
// by side, and a part is half a vector of each.

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	weighGroupsSignature = "func(planes, halves int, dst *uint32, query *uint64, words int, codes *uint64, rows int)"
	weighGroupsDoc       = "weighs at least one group of rows of 4 to 272 words by 2 to 4 planes. halves is the 1 or 3 half vectors that a row needs, or else 0."
)

func weighGroupsAVX512(x x86) {
	x.Kernel("weighGroups", weighGroupsSignature, weighGroupsDoc)
	switchX86(x, "planes", []int{4, 3, 2}, func(planes int) {
		switchX86(x, "halves", []int{3, 1, 0}, func(halves int) {
			x.newWeightedGroup(planes, halves).storeCounts(x.seek)
		})
	})
}

// A weightedGroup is a group whose counts are weighted. As in a walk, the first part of
// a row has the words that whole parts leave over.
type weightedGroup struct {
	group
	planeCount int
	stride3    integer
	leftOver   integer // the bytes of the first part
	firstWords reg.OpmaskVirtual
	// held has the parts of the planes that stay in registers: the first, or all halves.
	held [][]vector
	// joined takes each two halves. Avo does not know that loading the lower one clears the
	// upper, so it would keep a new register for each throughout the loop.
	joined vector
}

func (x x86) newWeightedGroup(planeCount, halves int) group {
	// The width that a group is given decides only how many rows a leaf has.
	partWords := x.vectorWords()
	if halves > 0 {
		partWords /= 2
	}
	g := &weightedGroup{planeCount: planeCount, leftOver: x.GP64(), joined: x.Vector()}
	g.group = group{x: x, words: partWords, stride: x.Arg("words"), short: true, packed: g.packQuad}
	x.LEAQ(gen.Mem(g.stride, -1), g.leftOver)
	x.ANDQ(imm(partWords-1), g.leftOver)
	x.INCQ(g.leftOver)
	g.firstWords = x.FirstLanes(g.leftOver)
	x.SHLQ(operand.U8(3), g.leftOver)
	x.SHLQ(operand.U8(3), g.stride)
	g.stride3 = x.tripled(g.stride)

	// The zeros in the planes' first part drop the rest of a row's.
	query := x.Arg("query")
	g.held = append(g.held, g.readPlanes(query, 0, func(at operand.Mem) vector {
		part := x.ReadMasked(at, g.firstWords)
		if halves > 0 {
			x.VINSERTI64X4(operand.U8(1), part.AsY(), part, part)
		}
		return part
	}))
	x.ADDQ(g.leftOver, query)
	for half := range halves - 1 {
		g.held = append(g.held, g.readPlanes(query, half*8*partWords, func(at operand.Mem) vector {
			return x.apply(x.VBROADCASTI64X4, at)
		}))
	}
	return g.group
}

func (g *weightedGroup) fourRows(p integer, offset int) []operand.Mem {
	return fourStrides(gen.Mem(p, offset), g.stride, g.stride3)
}

// readPlanes reads the part of each plane that is at an offset from query.
func (g *weightedGroup) readPlanes(query integer, offset int, read reader) (parts []vector) {
	for _, plane := range g.fourRows(query, offset)[:g.planeCount] {
		parts = append(parts, read(plane))
	}
	return parts
}

// packQuad returns the weighted counts of the four leaves from first, packed to 16 bits.
func (g *weightedGroup) packQuad(codes operand.Mem, first int) vector {
	x := g.x
	p := x.GP64()
	x.LEAQ(codes, p)
	for range first * g.rowsInLeaf() / 4 {
		x.LEAQ(gen.Mem(p, 0).Idx(g.stride, 4), p)
	}
	countQuad := g.countWholeParts
	if g.rowsInLeaf() == 2 {
		countQuad = g.countHalves
	}
	return x.weighPlanes(x.VPADDW, g.planeCount, countQuad(p))
}

// planeSums has a leaf's sum for each plane.
type planeSums [maxPlanesAtOnce]vector

// addPart adds one part of a leaf to its sums.
func (g *weightedGroup) addPart(sums *planeSums, planes []vector, code vector) {
	for p, plane := range planes {
		sums[p] = g.x.addCounts(sums[p], g.x.bitwise(opAnd, plane, code))
	}
}

// countWholeParts counts the four rows from p side by side. It returns what gives the
// packed counts of a plane.
func (g *weightedGroup) countWholeParts(p integer) func(plane int) vector {
	x := g.x
	var sums [4]planeSums
	ahead := x.copyOf(p) // moves through the rows in the order of memory
	addParts := func(planes []vector, read reader) {
		for leaf, row := range g.fourRows(p, 0) {
			x.PREFETCHT0(gen.Mem(ahead, leaf*lineBytes+prefetchBytes))
			g.addPart(&sums[leaf], planes, read(row))
		}
		x.ADDQ(imm(len(sums)*lineBytes), ahead)
	}
	addParts(g.held[0], func(at operand.Mem) vector { return x.ReadMasked(at, g.firstWords) })

	head := x.NewLabel("part")
	done := x.NewLabel("done")
	left := x.copyOf(g.stride)
	x.SUBQ(g.leftOver, left)
	x.JZ(done)
	query := x.Arg("query")
	x.ADDQ(g.leftOver, query)
	x.ADDQ(g.leftOver, p)
	x.Place(head)
	addParts(g.readPlanes(query, 0, x.Read), x.Read)
	x.ADDQ(imm(x.VectorBytes()), query)
	x.ADDQ(imm(x.VectorBytes()), p)
	x.SUBQ(imm(x.VectorBytes()), left)
	x.JNZ(head)
	x.Place(done)
	return func(plane int) vector {
		return x.packFour(func(leaf int) vector { return sums[leaf][plane] })
	}
}

// countHalves is countWholeParts for eight rows, of which it takes four at a time.
func (g *weightedGroup) countHalves(p integer) func(plane int) vector {
	x := g.x
	var packed [2]planeSums
	for pair := range packed {
		if pair > 0 {
			x.LEAQ(gen.Mem(p, 0).Idx(g.stride, 4), p)
		}
		for line := range 2 * len(g.held) {
			x.PREFETCHT0(gen.Mem(p, line*lineBytes+prefetchBytes))
		}
		rest := x.GP64()
		x.LEAQ(partOf(p, g.leftOver), rest)
		var sums [2]planeSums
		for half, planes := range g.held {
			rows := g.fourRows(p, 0)
			if half > 0 {
				rows = g.fourRows(rest, (half-1)*x.VectorBytes()/2)
			}
			for leaf := range sums {
				x.VMOVDQU64(rows[2*leaf], g.joined.AsY())
				x.VINSERTI64X4(operand.U8(1), rows[2*leaf+1], g.joined, g.joined)
				g.addPart(&sums[leaf], planes, g.joined)
			}
		}
		for plane := range g.planeCount {
			packed[pair][plane] = x.pack(sums[0][plane], sums[1][plane])
		}
	}
	return func(plane int) vector { return x.pack(packed[0][plane], packed[1][plane]) }
}
