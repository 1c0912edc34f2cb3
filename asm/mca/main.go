// Command mca prints llvm-mca's estimates of the assembly's loops, as a
// Markdown table. These are figures of a model, with all data in the
// first-level cache, and not measurements.
//
// Usage, from the repository's root:
//
//	go run -C asm ./mca [-x86] [-llvm suffix] [-cpus list] package...
//
// By default it takes the NEON loops that a generator has marked with MarkLoop.
// Such a loop runs from the next label to the first branch back to it. With -x86
// it takes every AVX2 and AVX-512 loop.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"path/filepath"
	"strings"
)

const (
	neonModels = "neoverse-n1,neoverse-v1,neoverse-v2"
	x86Models  = "skylake,icelake-server,znver2,znver3"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("mca: ")
	x86 := flag.Bool("x86", false, "estimate the x86 loops instead of the NEON ones")
	suffix := flag.String("llvm", "", "`suffix` of the names llvm-mc and llvm-mca, such as -19")
	cpus := flag.String("cpus", "", "comma-separated `list` of LLVM's models (default "+neonModels+", or "+x86Models+")")
	flag.Parse()
	if flag.NArg() == 0 {
		log.Fatal("name a package, such as kernels or gf2")
	}
	printRows := printNEON
	tools := llvm{*suffix, "aarch64"}
	defaultModels := neonModels
	if *x86 {
		printRows = printX86
		tools.triple = "x86_64"
		defaultModels = x86Models
	}
	models := strings.Split(cmp.Or(*cpus, defaultModels), ",")
	fmt.Printf("| Loop | Estimated cycles a | %s |\n|---|---|%s\n", strings.Join(models, " | "), strings.Repeat("--:|", len(models)))
	for _, dir := range flag.Args() {
		if err := printRows(filepath.Join("..", dir), tools, models); err != nil {
			log.Fatal(err)
		}
	}
}
