package kernels

import (
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// A group is as many rows as a vector has 32-bit lanes. Its counts are made in
// a tree, so that no row needs a horizontal sum of its own:
//
//	leaf   a vector of counts, one a word, of one row or of several short ones
//	quad   four leaves, packed to 16 bits and added in pairs
//	fold   two quads or folds, with neighbouring 128-bit lanes added
//
// Shuffles within 128-bit lanes are the cheap ones, and they leave the rows out
// of order. The generator tracks the order, and one VPERMD restores it.
type group struct {
	x     x86
	words int // or anyWidth
	// leaves starts on the four leaves from first, and returns what finishes each.
	leaves func(codes operand.Mem, first int) func(i int) vector
	// packed, if not nil, takes the place of leaves, and returns those four packed.
	packed func(codes operand.Mem, first int) vector
	short  bool    // the loop takes too few rows for prefetching to help
	dealt  bool    // the leaves of one-word rows take two rows each in turn, so they pack in order
	stride integer // bytes a row, where only the call tells it
}

// counts is a vector, and the row of each of its 32-bit lanes.
type counts struct {
	v    vector
	rows []int
}

func (x x86) groupRows() int { return x.VectorBytes() / 4 }

// rowWidths adds 1,536 and 2,048 bits on AVX-512, which has the registers for such a query.
func (x x86) rowWidths() []int {
	if x.AVX512 {
		return slices.Insert(slices.Clone(rowWidths), len(rowWidths)-1, 24, 32)
	}
	return rowWidths
}

// newGroup loads the query, and what else a loop over groups keeps in registers.
func (x x86) newGroup(op operation, words int) group {
	g, query := group{x: x, words: words}, x.Arg("query")
	var leaf func(codes operand.Mem, i int) vector
	switch {
	case words == anyWidth:
		g.stride = x.Arg("words")
		x.SHLQ(operand.U8(3), g.stride)
		g.leaves = x.anyWidthLeaves(op, query, g.stride)
		return g
	case words == 3 && x.AVX512:
		leaf = x.paddedLeaf(op, query)
	case words == 3:
		leaf = x.overlappingLeaf(op, query)
	default:
		leaf = x.wholeLeaf(op, query, words)
	}
	g.leaves = func(codes operand.Mem, first int) func(int) vector {
		return func(i int) vector { return leaf(codes, first+i) }
	}
	return g
}

// advance moves a pointer over some rows, a multiple of 8.
func (g group) advance(codes integer, rows int) {
	if g.stride == nil {
		g.x.ADDQ(imm(8*g.words*rows), codes)
		return
	}
	for range rows / 8 {
		g.x.LEAQ(gen.Mem(codes, 0).Idx(g.stride, 8), codes)
	}
}

// seek sets codes to the address of a row.
func (x x86) seek(row, codes integer) {
	offset := x.Arg("words")
	x.IMULQ(row, offset)
	x.Load(x.Param("codes"), codes)
	x.LEAQ(gen.Mem(codes, 0).Idx(offset, 8), codes)
}

// count returns the counts of the index-th group from codes.
func (g group) count(codes integer, index int) counts {
	x := g.x
	start := gen.Mem(codes, index*8*g.words*x.groupRows())
	if !g.short {
		for offset := 0; offset < 8*g.words*x.groupRows(); offset += 64 {
			x.prefetch([]integer{codes}, start.Disp+offset+prefetchBytes)
		}
	}
	if g.words == 1 {
		leaf, c := g.leaves(start, 0), counts{}
		c.v = x.pack(leaf(0), leaf(1))
		for row := 0; row < x.vectorWords(); row += 2 {
			c.rows = append(c.rows, row, row+1, x.vectorWords()+row, x.vectorWords()+row+1)
		}
		if g.dealt {
			slices.Sort(c.rows)
		}
		return c
	}
	return g.tree(start, 0, x.groupRows()/g.rowsInLeaf())
}

func (g group) rowsInLeaf() int {
	if g.words == anyWidth {
		return 1
	}
	return max(1, g.x.vectorWords()/g.words)
}

func (g group) tree(codes operand.Mem, first, leaves int) counts {
	x := g.x
	if leaves > 4 {
		return x.fold(g.tree(codes, first, leaves/2), g.tree(codes, first+leaves/2, leaves/2))
	}
	var packed vector
	if g.packed != nil {
		packed = g.packed(codes, first)
	} else {
		packed = x.packFour(g.leaves(codes, first))
	}
	c := counts{v: x.apply(x.VPMADDWD, x.repeated("shortOnes", 0x0001000100010001), packed)}
	lanes := x.VectorBytes() / 16
	for lane := range lanes {
		for i := range 4 {
			c.rows = append(c.rows, (first+i)*g.rowsInLeaf()+lane*g.rowsInLeaf()/lanes)
		}
	}
	return c
}

// packFour packs the words of four leaves to 16 bits.
func (x x86) packFour(leaf func(i int) vector) vector {
	return x.pack(x.pack(leaf(0), leaf(1)), x.pack(leaf(2), leaf(3)))
}

// pack halves the elements of a and b. Each 128-bit lane gets a's, then b's.
func (x x86) pack(a, b vector) vector { return x.apply(x.VPACKUSDW, b, a) }

func (x x86) fold(a, b counts) counts {
	var rows []int
	for lanePair := range slices.Chunk(slices.Concat(a.rows, b.rows), 8) {
		rows = append(rows, lanePair[:4]...)
	}
	one, other := x.Vector(), x.Vector()
	if x.AVX512 {
		x.VSHUFI64X2(operand.U8(0x88), b.v, a.v, one)
		x.VSHUFI64X2(operand.U8(0xdd), b.v, a.v, other)
	} else {
		x.VPBLENDD(operand.U8(0xf0), b.v, a.v, one)
		x.VPERM2I128(operand.U8(0x21), b.v, a.v, other)
	}
	return counts{x.apply(x.VPADDD, one, other), rows}
}

// inOrder returns the counts by row.
func (g group) inOrder(c counts) vector {
	if slices.IsSorted(c.rows) {
		return c.v
	}
	lanes := make([]uint64, len(c.rows)/2)
	for lane, row := range c.rows {
		lanes[row/2] |= uint64(lane) << (row % 2 * 32)
	}
	order := g.x.Constant(fmt.Sprintf("order%dx%d", len(c.rows), g.words), lanes...)
	return g.x.apply(g.x.VPERMD, c.v, g.x.Read(order))
}
