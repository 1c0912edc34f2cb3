// Package kernels generates the assembly behind the library's kernels package.
//
// Each family has one file, and one entry point for each back end. The entry
// point branches once, on the operation or the width, to a loop that is
// specialised for it. The files named for x86 or NEON hold the parts that
// families are built from.
package kernels

import "github.com/coverlsh/coverlsh/asm/internal/gen"

// Packages lists what to generate.
func Packages() []gen.Package {
	return []gen.Package{
		{Dir: "kernels", Families: []gen.Family{
			family("count", countX86, countNEON),
			family("combine", combineX86, combineNEON),
			family("distances", distancesX86, distancesNEON),
			family("within", withinX86, withinNEON),
			family("lanes", lanesX86, lanesNEON),
			family("at", atX86, atNEON),
			family("weighted", weightedX86, weightedNEON),
			family("masked", maskedX86, maskedNEON),
			family("bytes", bytesX86, bytesNEON),
			family("pack", packX86, packNEON),
			family("ones", onesX86, onesNEON),
			family("sets", setsX86, setsNEON),
		}},
		{Dir: "bench/internal/load", Families: []gen.Family{family("load", loadX86, loadNEON)}},
	}
}

func family(name string, forX86 func(x86), forNEON func(neon)) gen.Family {
	return gen.Family{
		Name: name,
		X86:  func(x *gen.X86) { forX86(x86{x}) },
		NEON: func(n *gen.NEON) { forNEON(neon{n, new([32]bool)}) },
	}
}

// An operation combines words of a, b and mask. The numbers are those of
// kernels/operation.go.
type operation int

const (
	opXor operation = iota
	opAnd
	opOr
	opAndNot
	opFirst
	opMaskedXor
)

func (op operation) String() string {
	return [...]string{"a ^ b", "a & b", "a | b", "a &^ b", "a", "(a ^ b) & mask"}[op]
}

// inputs returns how many of a, b and mask the operation reads.
func (op operation) inputs() int {
	switch op {
	case opFirst:
		return 1
	case opMaskedXor:
		return 3
	}
	return 2
}

// streams returns how many stretches of each input a long count reads side by
// side, as in kernels/count.go.
func (op operation) streams() int {
	if op == opFirst {
		return 4
	}
	return 2
}

// anyWidth stands for every width that has no loop of its own.
const anyWidth = 0

// The cases of each entry point, in the order of testing. The last is the default.
var (
	countOperations   = []operation{opXor, opAnd, opFirst, opOr, opAndNot, opMaskedXor}
	combineOperations = []operation{opXor, opAnd, opOr, opAndNot}
	rowOperations     = []operation{opXor, opAnd}
	rowWidths         = []int{1, 4, 2, 8, 16, 3, anyWidth}
	tableWidths       = []int{1, 4, 2, 3}
	laneWidths        = []int{1, 4, 2, 8, 16, anyWidth}
)

// The sizes of a cache line, and of the lane within which an x86 shuffle is cheap.
const (
	lineBytes = 64
	laneBytes = 16
)

// The size of a kernels.Match, and the queries in a team.
const (
	matchBytes = 16
	laneCount  = 32
)

// The offsets in a slice header, which is three words. Assembly changes only the
// length, so it needs no write barrier.
const (
	sliceBase = 0
	sliceLen  = 8
	sliceCap  = 16
	sliceSize = 24
)
