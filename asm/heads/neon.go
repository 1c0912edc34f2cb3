package heads

import (
	"fmt"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// A vectorOp is a NEON instruction that Go's assembler lacks. All are in the baseline, which SDOT is not.
type vectorOp struct {
	syntax   string // with a verb for each register, the destination first
	encoding uint32
}

var (
	fcvtl     = vectorOp{"fcvtl v%d.2d, v%d.2s", 0x0e617800}
	fcvtl2    = vectorOp{"fcvtl2 v%d.2d, v%d.4s", 0x4e617800}
	fcvtns    = vectorOp{"fcvtns v%d.2d, v%d.2d", 0x4e61a800}
	faddD     = vectorOp{"fadd v%d.2d, v%d.2d, v%d.2d", 0x4e60d400}
	fsubD     = vectorOp{"fsub v%d.2d, v%d.2d, v%d.2d", 0x4ee0d400}
	fmulD     = vectorOp{"fmul v%d.2d, v%d.2d, v%d.2d", 0x6e60dc00}
	faddS     = vectorOp{"fadd v%d.4s, v%d.4s, v%d.4s", 0x4e20d400}
	fmulS     = vectorOp{"fmul v%d.4s, v%d.4s, v%d.4s", 0x6e20dc00}
	fcmgeS    = vectorOp{"fcmge v%d.4s, v%d.4s, v%d.4s", 0x6e20e400}
	scvtfS    = vectorOp{"scvtf v%d.4s, v%d.4s", 0x4e21d800}
	mulS      = vectorOp{"mul v%d.4s, v%d.4s, v%d.4s", 0x4ea09c00}
	absH      = vectorOp{"abs v%d.8h, v%d.8h", 0x4e60b800}
	mlsH      = vectorOp{"mls v%d.8h, v%d.8h, v%d.8h", 0x6e609400}
	sqrdmulh  = vectorOp{"sqrdmulh v%d.8h, v%d.8h, v%d.8h", 0x6e60b400}
	smlalH    = vectorOp{"smlal v%d.4s, v%d.4h, v%d.4h", 0x0e608000}
	smlal2H   = vectorOp{"smlal2 v%d.4s, v%d.8h, v%d.8h", 0x4e608000}
	sadalpH   = vectorOp{"sadalp v%d.4s, v%d.8h", 0x4e606800}
	uadalpH   = vectorOp{"uadalp v%d.4s, v%d.8h", 0x6e606800}
	smullB    = vectorOp{"smull v%d.8h, v%d.8b, v%d.8b", 0x0e20c000}
	smlal2B   = vectorOp{"smlal2 v%d.8h, v%d.16b, v%d.16b", 0x4e208000}
	smull2B   = vectorOp{"smull2 v%d.8h, v%d.16b, v%d.16b", 0x4e20c000}
	smlalB    = vectorOp{"smlal v%d.8h, v%d.8b, v%d.8b", 0x0e208000}
	saddlpH   = vectorOp{"saddlp v%d.4s, v%d.8h", 0x4e602800}
	smaxS     = vectorOp{"smax v%d.4s, v%d.4s, v%d.4s", 0x4ea06400}
	cmgeZeroS = vectorOp{"cmge v%d.4s, v%d.4s, #0", 0x6ea08800}
	umullB    = vectorOp{"umull v%d.8h, v%d.8b, v%d.8b", 0x2e20c000}
	umull2B   = vectorOp{"umull2 v%d.8h, v%d.16b, v%d.16b", 0x6e20c000}
	umlalB    = vectorOp{"umlal v%d.8h, v%d.8b, v%d.8b", 0x2e208000}
	umlal2B   = vectorOp{"umlal2 v%d.8h, v%d.16b, v%d.16b", 0x6e208000}
	uabdB     = vectorOp{"uabd v%d.16b, v%d.16b, v%d.16b", 0x6e207400}
	sqsubB    = vectorOp{"sqsub v%d.16b, v%d.16b, v%d.16b", 0x4e202c00}
	smaxB     = vectorOp{"smax v%d.16b, v%d.16b, v%d.16b", 0x4e206400}
	sminB     = vectorOp{"smin v%d.16b, v%d.16b, v%d.16b", 0x4e206c00}
)

// emit writes the instruction for one or two sources.
func (op vectorOp) emit(n *gen.NEON, dst int, sources ...int) {
	registers := append([]int{dst}, sources...)
	n.Encode(op.encoding, op.syntax, registers...)
}

// lanewise writes dst = a op b, for an instruction that Go's assembler knows.
func lanewise(n *gen.NEON, opcode, arrangement string, dst, a, b int) {
	n.Op(opcode, gen.V(b, arrangement), gen.V(a, arrangement), gen.V(dst, arrangement))
}

// shifted formats a register that is shifted left.
func shifted(r string, bits int) string { return fmt.Sprintf("%s<<%d", r, bits) }

// element formats the memory operand at an index into an array whose elements have 2^shift bytes.
func element(array, index string, shift int) string {
	return "(" + array + ")(" + shifted(index, shift) + ")"
}

// takeLowest clears the lowest bit of a set, and gives its number and the bit itself.
func takeLowest(n *gen.NEON, set, number, bit string) {
	n.Op("RBIT", set, number)
	n.Op("CLZ", number, number)
	n.Op("NEG", set, bit)
	n.Op("AND", set, bit)
	n.Op("EOR", bit, set)
}

// clearVectors clears the first registers, where every kernel has its sums.
func clearVectors(n *gen.NEON, count int) {
	for v := range count {
		n.Op("VMOVI", "$0", gen.V(v, "B16"))
	}
}

// read fills up to four registers, and advances the pointer.
func read(n *gen.NEON, pointer string, first, count int) {
	n.Op("VLD1.P", gen.At(16*count, pointer), gen.List(first, count, "B16"))
}

// write stores any number of registers, and advances the pointer.
func write(n *gen.NEON, pointer string, first, count int) {
	for v := first; v < first+count; v += 4 {
		some := min(4, first+count-v)
		n.Op("VST1.P", gen.List(v, some, "B16"), gen.At(16*some, pointer))
	}
}

// readSpread fills each of some registers with the next four bytes, and advances the pointer.
func readSpread(n *gen.NEON, pointer string, first, count int) {
	for v := first; v < first+count; v++ {
		n.Op("VLD1R.P", gen.At(4, pointer), gen.List(v, 1, "S4"))
	}
}

// writeSum stores the sum of a register's 32-bit lanes, spoils the register, and advances the pointer.
func writeSum(n *gen.NEON, pointer string, v int) {
	n.Op("VADDV", gen.V(v, "S4"), fmt.Sprintf("V%d", v))
	n.Op("FMOVS.P", fmt.Sprintf("F%d", v), gen.At(4, pointer))
}

// addSquares takes two registers of four rows of four bytes, none above 181. It adds the squares of the first two rows
// to sums, and of the others to sums+1. A row has two lanes, which a pairwise sum joins later. It spoils two spare registers.
func addSquares(n *gen.NEON, sums, a, b, spare int) {
	umullB.emit(n, spare, a, a)
	umull2B.emit(n, spare+1, a, a)
	umlalB.emit(n, spare, b, b)
	umlal2B.emit(n, spare+1, b, b)
	uadalpH.emit(n, sums, spare)
	uadalpH.emit(n, sums+1, spare+1)
}

// joinPairs turns the first 2·count registers, with two lanes for each sum, into count registers with one.
func joinPairs(n *gen.NEON, count int) {
	for i := range count {
		lanewise(n, "VADDP", "S4", i, 2*i, 2*i+1)
	}
}
