package gf2

// The twins of these kernels are fillGo and applyGo in gf2/table.go. Together
// they multiply a column of words by a panel of 64 lines:
//
//	fill:  table = the panel, in the form that suits the back end
//	apply: sum[i] ^= XOR of the panel's lines k for the set bits k of picks[i]
//
// AVX-512 uses GFNI (affine.go) and the others Four Russians (russians.go).

import "github.com/coverlsh/coverlsh/asm/internal/gen"

const (
	fillSignature  = "func(t *table, p *panel)"
	fillDoc        = "prepares t for products with p."
	applySignature = "func(t *table, sum *line, picks *uint64, rows int)"
	applyDoc       = "adds to each of rows lines what its pick selects; rows is a positive multiple of 8."
)

func tableX86(x *gen.X86) {
	if x.AVX512 {
		affineAVX512(x)
	} else {
		russiansAVX2(x)
	}
}
