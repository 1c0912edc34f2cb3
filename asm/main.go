// Command asm writes the library's assembly and its Go declarations under the
// directory given as its argument. "go generate ./..." in the root runs it.
package main

import (
	"log"
	"os"
	"slices"

	"github.com/coverlsh/coverlsh/asm/gf2"
	"github.com/coverlsh/coverlsh/asm/heads"
	"github.com/coverlsh/coverlsh/asm/index"
	"github.com/coverlsh/coverlsh/asm/kernels"
	"github.com/coverlsh/coverlsh/asm/lsh"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: asm ROOT")
	}
	for _, p := range slices.Concat(kernels.Packages(), gf2.Packages(), index.Packages(), heads.Packages(), lsh.Packages()) {
		if err := p.Write(os.Args[1]); err != nil {
			log.Fatalf("generating %s: %v", p.Dir, err)
		}
	}
}
