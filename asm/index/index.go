// Package index generates the assembly behind the library's index package.
package index

import (
	"fmt"
	"math/bits"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// Packages lists what to generate.
func Packages() []gen.Package {
	return []gen.Package{
		{Dir: "index/internal/shared/table", Families: []gen.Family{
			{Name: "aim", X86: aimX86, NEON: aimNEON},
			{Name: "locate", X86: locateX86, NEON: locateNEON},
			{Name: "bucket", X86: bucketX86, NEON: bucketNEON},
			{Name: "prefetch", X86: prefetchX86, NEON: prefetchNEON},
			{Name: "filter", X86: filterX86, NEON: filterNEON},
		}},
		{Dir: "index/internal/exact/planes", Families: []gen.Family{{Name: "tally", X86: tallyX86, NEON: tallyNEON}}},
		{Dir: "index/internal/exact/join", Families: []gen.Family{{Name: "sieve", X86: sieveX86, NEON: sieveNEON}}},
		{Dir: "index/internal/exact/sketch", Families: []gen.Family{{Name: "sketch", X86: sketchX86, NEON: sketchNEON}}},
		{Dir: "index/internal/shared/verify", Families: []gen.Family{{Name: "verify", X86: verifyX86, NEON: verifyNEON}}},
	}
}

// The offsets of the fields of the types of package table, and their sizes. A Probe and a
// Sweep both end in a Filter.
const (
	filterAt, filterWord, filterMasks, filterBounds = 16, 16, 20, 28

	probeAt, probeLeft, probeRows, probeSize                    = 0, 8, 12, 32
	sweepTable, sweepSketch, sweepProbes, sweepFlips, sweepSize = 0, 4, 8, 12, 32
	placeFirst, placeSlotMask, placeSize                        = 0, 8, 16
	markProbeShift, markLineShift, markSize                     = 16, 24, 8
)

const (
	cacheLine = 64
	lineWords = cacheLine / 4
)

// log2 returns the shift that multiplies by a power of two.
func log2(size int) int { return bits.TrailingZeros(uint(size)) }

// eachX86 runs body count times, which may be none, and adds size to pointer
// after each. It uses count up.
func eachX86(x *gen.X86, pointer, count reg.Register, size int, body func()) {
	next, done := x.NewLabel("next"), x.NewLabel("done")
	x.TESTQ(count, count)
	x.JZ(done)
	x.Place(next)
	body()
	x.ADDQ(operand.U32(size), pointer)
	x.DECQ(count)
	x.JNZ(next)
	x.Place(done)
}

// eachNEON is eachX86 for arm64.
func eachNEON(n *gen.NEON, pointer, count string, size int, body func()) {
	next, done := n.NewLabel("next"), n.NewLabel("done")
	n.Op("CBZ", count, done)
	n.Place(next)
	body()
	n.Op("ADD", gen.Imm(size), pointer)
	n.Op("SUB", "$1", count)
	n.Op("CBNZ", count, next)
	n.Place(done)
}

// pair formats two arm64 registers for a load or store of both.
func pair(a, b string) string { return "(" + a + ", " + b + ")" }

// shifted formats an arm64 register times a power of two.
func shifted(r string, size int) string { return fmt.Sprintf("%s<<%d", r, log2(size)) }

// advanceIfX86 adds size to pointer unless value is zero, without a branch. It uses value up.
func advanceIfX86(x *gen.X86, value, pointer reg.GPVirtual, size int) {
	x.NEGQ(value)
	x.SBBL(value.As32(), value.As32())
	x.ANDL(operand.U8(size), value.As32())
	x.ADDQ(value, pointer)
}

// advanceIfNEON is advanceIfX86 for arm64.
func advanceIfNEON(n *gen.NEON, value, pointer string, size int) {
	n.Op("CMP", "$0", value)
	n.Op("CSET", "NE", value)
	n.Op("ADD", shifted(value, size), pointer, pointer)
}

// resultCountX86 stores as the first result how many items out lies past the argument dst.
func resultCountX86(x *gen.X86, out reg.GPVirtual, size int) {
	x.SUBQ(x.Arg("dst"), out)
	x.SHRQ(operand.U8(log2(size)), out)
	x.Store(out, x.ReturnIndex(0))
}

// resultCountNEON is resultCountX86 for arm64.
func resultCountNEON(n *gen.NEON, out string, size int, scratch string) {
	n.Arg("dst", scratch)
	n.Op("SUB", scratch, out)
	n.Op("LSR", gen.Imm(log2(size)), out)
	n.Result(0, out)
}

// whileBelowX86 runs body, which advances pointer, for as long as that is below end.
func whileBelowX86(x *gen.X86, pointer, end reg.Register, body func()) {
	next, done := x.NewLabel("next"), x.NewLabel("done")
	x.CMPQ(pointer, end)
	x.JAE(done)
	x.Place(next)
	body()
	x.CMPQ(pointer, end)
	x.JB(next)
	x.Place(done)
}

// whileBelowNEON is whileBelowX86 for arm64.
func whileBelowNEON(n *gen.NEON, pointer, end string, body func()) {
	next, test := n.NewLabel("next"), n.NewLabel("test")
	n.Op("B", test)
	n.Place(next)
	body()
	n.Place(test)
	n.Op("CMP", end, pointer)
	n.Op("BLO", next)
}
