// Package index generates the assembly behind the library's index package.
package index

import "github.com/coverlsh/coverlsh/asm/internal/gen"

// Packages lists what to generate.
func Packages() []gen.Package {
	return nil
}
