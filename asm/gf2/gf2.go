// Package gf2 generates the assembly behind the library's gf2 package.
package gf2

import "github.com/coverlsh/coverlsh/asm/internal/gen"

// lineBytes is the size of gf2's line: 512 columns of one row.
const lineBytes = 64

// Packages lists what to generate.
func Packages() []gen.Package {
	return []gen.Package{{Dir: "gf2", Families: []gen.Family{
		{Name: "block", X86: blockX86, NEON: blockNEON},
		{Name: "mulvec", X86: mulVecX86, NEON: mulVecNEON},
		{Name: "pivot", X86: pivotX86, NEON: pivotNEON},
		{Name: "table", X86: tableX86, NEON: russiansNEON},
		{Name: "transpose", X86: transposeX86, NEON: transposeNEON},
	}}}
}
