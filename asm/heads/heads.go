// Package heads generates the kernels of exact cosine search. Their Go twins, and the
// layouts that they read, are in index/internal/exact/heads/simd.
package heads

import "github.com/coverlsh/coverlsh/asm/internal/gen"

// Packages lists what to generate.
func Packages() []gen.Package {
	return []gen.Package{
		{Dir: "index/internal/exact/heads/simd", Families: []gen.Family{
			{Name: "products", X86: productsX86, NEON: productsNEON},
			{Name: "points", X86: pointsX86, NEON: pointsNEON},
			{Name: "boxes", X86: boxesX86, NEON: boxesNEON},
			{Name: "screen", X86: screenX86, NEON: screenNEON},
			{Name: "sift", X86: siftX86, NEON: siftNEON},
			{Name: "tile", X86: tileX86, NEON: tileNEON},
			{Name: "dots", X86: dotsX86, NEON: dotsNEON},
		}},
	}
}

// These repeat the constants of package simd.
const (
	lineBytes     = 64
	stageAxes     = 32
	boxAxes       = 16
	maxCoordinate = 90
	squaresBits   = 20
	blockBytes    = (stageAxes/4 + 1) * lineBytes
)
