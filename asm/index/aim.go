package index

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The first stage of a lookup, whose Go twin is aimGo in index/internal/shared/table:
//
//	for each sweep:
//	    for each of its sets of flips:
//	        entry = the table's first + (sketch XOR flips) AND its slot mask
//	        prefetch directory[entry]
//	        append a probe with that entry, the table, and the filter with the sketch's word
const (
	aimSignature = "func(dst *Probe, sweeps *Sweep, n int, sketches *uint64, places *place, directory *uint32)"
	aimDoc       = "is aimGo for n sweeps, and prefetches each entry of the directory."
)

func aimX86(x *gen.X86) {
	x.Kernel("aim", aimSignature, aimDoc)
	sweepsX86(x, "directory", placeSize, func(entry, place, directory reg.GPVirtual) {
		x.ADDQ(gen.Mem(place, placeFirst), entry)
		x.PREFETCHT0(gen.Indexed(directory, entry, 4))
	})
}

// sweepsX86 is the body of a kernel that aims. Its places have the given size, and start like a
// place of a directory. For each probe, find turns a slot into an index of the array that the
// given argument names, and prefetches what lies there.
func sweepsX86(x *gen.X86, arrayArg string, placeSize int, find func(slot, place, array reg.GPVirtual)) {
	out := x.Arg("dst")
	sweep := x.Arg("sweeps")
	sketches := x.Arg("sketches")
	array := x.Arg(arrayArg)
	eachX86(x, sweep, x.Arg("n"), sweepSize, func() {
		table := x.GP64()
		place := x.GP64()
		key := x.GP64()
		left := x.GP64()
		flips := x.GP64()
		filter := x.XMM()
		x.MOVL(gen.Mem(sweep, sweepSketch), key.As32())
		x.VMOVDQU(gen.Mem(sweep, filterAt), filter)
		x.VPINSRD(operand.U8(0), gen.Indexed(sketches, key, 8).Offset(4), filter, filter)
		x.MOVL(gen.Indexed(sketches, key, 8), key.As32())
		x.MOVL(gen.Mem(sweep, sweepTable), table.As32())
		x.IMUL3Q(operand.U8(placeSize), table, place)
		x.ADDQ(x.Arg("places"), place)
		x.MOVL(gen.Mem(sweep, sweepProbes), left.As32())
		x.MOVL(gen.Mem(sweep, sweepFlips), flips.As32())

		probe := x.NewLabel("probe")
		done := x.NewLabel("swept")
		entry := x.GP64()
		x.Place(probe)
		x.MOVQ(key, entry)
		x.XORQ(flips, entry)
		x.ANDQ(gen.Mem(place, placeSlotMask), entry)
		find(entry, place, array)
		x.MOVQ(entry, gen.Mem(out, probeAt))
		x.MOVQ(table, gen.Mem(out, probeLeft))
		x.VMOVDQU(filter, gen.Mem(out, filterAt))
		x.ADDQ(operand.U8(probeSize), out)
		x.DECQ(left)
		x.JZ(done)
		nextFlipsX86(x, flips)
		x.JMP(probe)
		x.Place(done)
	})
	x.Return()
}

// nextFlipsX86 is table.NextFlips. Adding the lowest set bit carries through the lowest
// block of ones, and all but one of those start again from bit 0.
func nextFlipsX86(x *gen.X86, flips reg.GPVirtual) {
	carried := x.GP64()
	zeros := x.GP64()
	x.BLSIQ(flips, carried)
	x.TZCNTQ(flips, zeros)
	x.ADDQ(flips, carried)
	x.ADDQ(operand.U8(2), zeros)
	x.XORQ(carried, flips)
	x.SHRXQ(zeros, flips, flips)
	x.ORQ(carried, flips)
}

func aimNEON(n *gen.NEON) {
	n.Kernel("aim", aimSignature, aimDoc)
	sweepsNEON(n, "Aim", "directory", placeSize, func(entry, _, first, directory string) {
		const address = "R20"
		n.Op("ADD", first, entry)
		n.Op("ADD", shifted(entry, 4), directory, address)
		n.Op("PRFM", "("+address+")", "PLDL1KEEP")
	})
}

// sweepsNEON is sweepsX86 for arm64. It gives find the first index of the place too, and leaves
// it the registers from R20 up.
func sweepsNEON(n *gen.NEON, loopName, arrayArg string, placeSize int, find func(slot, place, first, array string)) {
	const (
		out, sweep, count, sketches, places, array  = "R0", "R1", "R2", "R3", "R4", "R5"
		table, sketch, left, flips, first, slotMask = "R6", "R7", "R8", "R9", "R10", "R11"
		low, high, entry, carried, place            = "R12", "R13", "R14", "R15", "R19"
	)
	for _, arg := range [][2]string{{"dst", out}, {"sweeps", sweep}, {"n", count}, {"sketches", sketches}, {"places", places}, {arrayArg, array}} {
		n.Arg(arg[0], arg[1])
	}
	eachNEON(n, sweep, count, sweepSize, func() {
		n.Op("LDPW", gen.At(sweepTable, sweep), pair(table, sketch))
		n.Op("LDPW", gen.At(sweepProbes, sweep), pair(left, flips))
		n.Op("LDP", gen.At(filterAt, sweep), pair(low, high))
		n.Op("MOVD", "("+sketches+")("+sketch+"<<3)", sketch)
		n.Op("BFXIL", "$32", sketch, "$32", low)
		n.Op("ADD", shifted(table, placeSize), places, place)
		n.Op("LDP", gen.At(placeFirst, place), pair(first, slotMask))
		if loopName != "" {
			n.MarkLoop(loopName, 1, "probes")
		}
		n.Repeat("probe", left, func() {
			n.Op("EOR", flips, sketch, entry)
			n.Op("AND", slotMask, entry)
			find(entry, place, first, array)
			n.Op("STP", pair(low, high), gen.At(filterAt, out))
			n.Op("STP.P", pair(entry, table), gen.At(probeSize, out))

			// As nextFlipsX86 does.
			n.Op("NEG", flips, carried)
			n.Op("AND", flips, carried)
			n.Op("ADD", flips, carried)
			n.Op("RBIT", flips, entry)
			n.Op("CLZ", entry, entry)
			n.Op("ADD", "$2", entry)
			n.Op("EOR", carried, flips)
			n.Op("LSR", entry, flips)
			n.Op("ORR", carried, flips)
		})
	})
	n.Op("RET")
}
