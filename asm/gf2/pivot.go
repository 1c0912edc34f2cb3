package gf2

// The twin of these kernels is clearPivotGo in gf2/pivot.go.
//
//	for the entries up to pivot, a vector at a time:
//		where words has the pivot's bit: words ^= word, recipes ^= recipe

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	pivotSignature = "func(b *basis, word, recipe uint64, pivot int)"
	pivotDoc       = "adds word and recipe to the entries of b that have bit pivot set."

	recipesOffset = 64 * 8 // in a basis
)

func pivotX86(x *gen.X86) {
	x.Kernel("clearPivot", pivotSignature, pivotDoc)
	entry, word, recipe, pivot := x.Arg("b"), x.Arg("word"), x.Arg("recipe"), x.Arg("pivot")
	spread := func(r reg.Register) reg.VecVirtual {
		v := x.Vector()
		x.VMOVQ(r, v.AsX())
		x.VPBROADCASTQ(v.AsX(), v)
		return v
	}
	lowest := x.GP64()
	x.BLSIQ(word, lowest)
	bit, terms := spread(lowest), []reg.VecVirtual{spread(word), spread(recipe)}

	top := x.NewLabel("entries")
	x.Place(top)
	entries := []reg.VecVirtual{x.Read(gen.Mem(entry, 0)), x.Read(gen.Mem(entry, recipesOffset))}
	if x.AVX512 {
		has := x.K()
		x.VPTESTMQ(bit, entries[0], has)
		for i, e := range entries {
			x.VPXORQ(terms[i], e, has, e)
		}
	} else {
		has, t := x.YMM(), x.YMM()
		x.VPAND(bit, entries[0], has)
		x.VPCMPEQQ(bit, has, has)
		for i, e := range entries {
			x.VPAND(terms[i], has, t)
			x.VPXOR(t, e, e)
		}
	}
	for i, e := range entries {
		x.Move(e, gen.Mem(entry, i*recipesOffset))
	}
	x.ADDQ(operand.U8(x.VectorBytes()), entry)
	x.SUBQ(operand.U8(x.VectorBytes()/8), pivot)
	x.JG(top)
	x.Return()
}

func pivotNEON(n *gen.NEON) {
	const (
		words, recipes, word, recipe, pivot, lowest = "R0", "R1", "R2", "R3", "R4", "R5"
		has, term, bit, terms                       = 4, 5, 6, 7
	)
	n.Kernel("clearPivot", pivotSignature, pivotDoc)
	n.Arg("b", words)
	n.Arg("word", word)
	n.Arg("recipe", recipe)
	n.Arg("pivot", pivot)
	n.Op("ADD", gen.Imm(recipesOffset), words, recipes)
	n.Op("NEG", word, lowest)
	n.Op("AND", word, lowest)
	for i, r := range []string{lowest, word, recipe} {
		n.Op("VDUP", r, gen.V(bit+i, "D2"))
	}
	top := n.NewLabel("entries")
	n.Place(top)
	arrays := []string{words, recipes}
	for a, array := range arrays {
		n.Op("VLD1", "("+array+")", gen.List(2*a, 2, "D2"))
	}
	for i := range 2 {
		n.Op("VCMTST", gen.V(bit, "D2"), gen.V(i, "D2"), gen.V(has, "D2"))
		for a := range arrays {
			n.Op("VAND", bytesOf(terms+a), bytesOf(has), bytesOf(term))
			n.Op("VEOR", bytesOf(term), bytesOf(2*a+i), bytesOf(2*a+i))
		}
	}
	for a, array := range arrays {
		n.Op("VST1", gen.List(2*a, 2, "D2"), "("+array+")")
		n.Op("ADD", "$32", array)
	}
	n.Op("SUBS", "$4", pivot)
	n.Op("BGT", top)
	n.Op("RET")
}
