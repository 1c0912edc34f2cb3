package heads

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The products of a query with a list of copies, whose Go twin is dotsGo:
//
//	for each place of the list:
//	    for each line of the query: prefetch that of a later copy; sum += query's line · copy's line
//
// x86 multiplies unsigned bytes by signed ones. AVX-512 adds 128 to the copy, and starts each sum at
// −128 times the query's. That would saturate on AVX2, which moves the copy's signs to the query instead.
const (
	dotsSignature = "func(dst *int32, places []uint32, copies *int8, labels *Label, dim int, query []int8, ahead int)"
	dotsDoc       = "is dotsGo for a padded query. It prefetches the copy that is so many places ahead, and each label."
	labelShift    = 4 // a Label has 16 bytes
)

func dotsX86(x *gen.X86) {
	x.Kernel("dots", dotsSignature, dotsDoc)
	dst := x.Arg("dst")
	places := x.Base("places")
	dim := x.Arg("dim")
	ahead := x.Arg("ahead")

	// An offset counts up to zero from the start of the query, so all pointers are to ends.
	query := x.Base("query")
	copies := x.Arg("copies")
	start := x.Len("query")
	x.ADDQ(start, query)
	x.ADDQ(start, copies)
	x.NEGQ(start)
	eachLine := func(hint string, body func(offset reg.GPVirtual)) {
		offset := x.GP64()
		top := x.NewLabel(hint)
		x.MOVQ(start, offset)
		x.Place(top)
		body(offset)
		x.ADDQ(operand.U8(lineBytes), offset)
		x.JNZ(top)
	}
	locate := func(place operand.Mem) reg.GPVirtual {
		end := x.GP64()
		x.MOVL(place, end.As32())
		x.IMULQ(dim, end)
		x.ADDQ(copies, end)
		return end
	}

	ones := wordOnes(x)
	initial := x.Zero()
	var bias reg.VecVirtual
	if x.AVX512 {
		bias = spreadConstant(x, 0x80808080)
		excess := x.Zero()
		eachLine("bias", func(offset reg.GPVirtual) { x.VPDPBUSD(gen.Indexed(query, offset, 1), bias, excess) })
		x.VPSUBD(excess, initial, initial)
	}
	labels := x.Arg("labels")
	x.Repeat("place", x.Len("places"), func() {
		label := x.GP64()
		x.MOVL(gen.Mem(places, 0), label.As32())
		x.SHLQ(operand.U8(labelShift), label)
		x.PREFETCHT0(gen.Indexed(labels, label, 1))
		row := locate(gen.Mem(places, 0))
		later := locate(gen.Indexed(places, ahead, 4))
		sum := x.Vector()
		x.Move(initial, sum)
		eachLine("line", func(offset reg.GPVirtual) {
			x.PREFETCHT0(gen.Indexed(later, offset, 1))
			for part := 0; part < lineBytes; part += x.VectorBytes() {
				unsigned := x.Read(gen.Indexed(row, offset, 1).Offset(part))
				signed := x.Read(gen.Indexed(query, offset, 1).Offset(part))
				if x.AVX512 {
					x.VPXORD(bias, unsigned, unsigned)
				} else {
					x.VPSIGNB(unsigned, signed, signed)
					x.VPABSB(unsigned, unsigned)
				}
				addBytes(x, unsigned, signed, sum, ones)
			}
		})
		storeSum(x, sum, gen.Mem(dst, 0))
		advance(x, dst, 4)
		advance(x, places, 4)
	})
	x.Return()
}

func dotsNEON(n *gen.NEON) {
	const (
		dst, places, count, copies, dim, ahead  = "R0", "R1", "R2", "R3", "R4", "R5"
		query, lines, row, later, labels, label = "R6", "R7", "R8", "R9", "R10", "R11"
		sums, fromRow, fromQuery, products      = 0, 4, 8, 12
	)
	n.Kernel("dots", dotsSignature, dotsDoc)
	n.Arg("dst", dst)
	n.Base("places", places)
	n.Len("places", count)
	n.Arg("copies", copies)
	n.Arg("labels", labels)
	n.Arg("dim", dim)
	n.Arg("ahead", ahead)
	n.Repeat("place", count, func() {
		n.Op("MOVWU", element(places, ahead, 2), later)
		n.Op("MOVWU.P", gen.At(4, places), row)
		n.Op("ADD", shifted(row, labelShift), labels, label)
		n.Op("PRFM", gen.At(0, label), "PLDL1KEEP")
		n.Op("MADD", dim, copies, later, later)
		n.Op("MADD", dim, copies, row, row)
		n.Base("query", query)
		n.Len("query", lines)
		n.Op("LSR", "$6", lines)
		clearVectors(n, 4)
		n.Repeat("line", lines, func() {
			n.Op("PRFM", gen.At(0, later), "PLDL1KEEP")
			n.Op("ADD", gen.Imm(lineBytes), later)
			read(n, row, fromRow, 4)
			read(n, query, fromQuery, 4)
			for i := range 4 {
				smullB.emit(n, products+i, fromRow+i, fromQuery+i)
				smlal2B.emit(n, products+i, fromRow+i, fromQuery+i)
				sadalpH.emit(n, sums+i, products+i)
			}
		})
		joinPairs(n, 2)
		joinPairs(n, 1)
		writeSum(n, dst, sums)
	})
	n.Op("RET")
}
