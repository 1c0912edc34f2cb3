// Package index generates the assembly behind the library's index package.
package index

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// Packages lists what to generate.
func Packages() []gen.Package {
	return []gen.Package{
		{Dir: "index/internal/table", Families: []gen.Family{
			{Name: "prefetch", X86: prefetchX86, NEON: prefetchNEON},
			{Name: "filter", X86: filterX86, NEON: filterNEON},
		}},
		{Dir: "index/internal/sketch", Families: []gen.Family{{Name: "sketch", X86: sketchX86, NEON: sketchNEON}}},
		{Dir: "index/internal/verify", Families: []gen.Family{{Name: "verify", X86: verifyX86, NEON: verifyNEON}}},
	}
}

// The offsets of the fields of table.Probe, and its size.
const (
	probeAt         = 0
	probeLeft       = 8
	probeLength     = 12
	probeWord       = 16
	probeBound      = 20
	probeInner      = 24
	probeInnerBound = 28
	probeSize       = 32
)

const cacheLine = 64

func indexed(base, index reg.Register, scale uint8) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: scale}
}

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
