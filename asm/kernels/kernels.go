// Package kernels generates the assembly behind the library's kernels package.
package kernels

import "github.com/coverlsh/coverlsh/asm/internal/gen"

// Packages lists what to generate.
func Packages() []gen.Package {
	return nil
}
