// Package gf2 generates the assembly behind the library's gf2 package.
package gf2

import "github.com/coverlsh/coverlsh/asm/internal/gen"

// Packages lists what to generate.
func Packages() []gen.Package {
	return nil
}
