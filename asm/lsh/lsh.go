// Package lsh generates the assembly behind the MinHash and vector indexes.
//
// Their hashes must be the same on every back end, so the float kernels fix the
// order of every sum and never fuse a product into one.
package lsh

import "github.com/coverlsh/coverlsh/asm/internal/gen"

// Packages lists what to generate.
func Packages() []gen.Package {
	return []gen.Package{
		{Dir: "index/internal/lsh/floats", Families: []gen.Family{
			{Name: "project", X86: projectX86, NEON: projectNEON},
			{Name: "measure", X86: measureX86, NEON: measureNEON},
		}},
		{Dir: "index/minhash", Families: []gen.Family{
			{Name: "classical", X86: classicalX86, NEON: classicalNEON},
			{Name: "agree", X86: agreeX86, NEON: agreeNEON},
		}},
	}
}
