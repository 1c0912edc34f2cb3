package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// withAVX512 has the models of LLVM that can run the AVX-512 back end.
var withAVX512 = []string{"icelake-client", "icelake-server", "tigerlake", "rocketlake", "sapphirerapids", "znver4", "znver5"}

// printX86 prints a row for each loop, in cycles a pass.
func printX86(packageDir string, tools llvm, cpus []string) error {
	paths, err := filepath.Glob(filepath.Join(packageDir, "*_amd64.s"))
	if err != nil {
		return err
	}
	if len(paths) == 0 {
		return fmt.Errorf("no amd64 assembly in %s", packageDir)
	}
	for _, path := range paths {
		source, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		functions, err := gen.ListX86(string(source))
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		for _, function := range functions {
			for _, body := range loopBodies(function.Instructions) {
				place := fmt.Sprintf("%s, %s:%d", function.Name, filepath.Base(path), body[0].Line)
				if slices.ContainsFunc(body[:len(body)-1], gen.Instruction.BranchesBack) {
					place += " (outer)"
				}
				cells, err := estimateX86(body, strings.HasSuffix(function.Name, "AVX512"), tools, cpus)
				if err != nil {
					return fmt.Errorf("%s: %w", place, err)
				}
				fmt.Printf("| %s | pass of %d instructions | %s |\n", place, len(body), strings.Join(cells, " | "))
			}
		}
	}
	return nil
}

// loopBodies returns the code from the target of each backward branch to that branch.
func loopBodies(code []gen.Instruction) (loops [][]gen.Instruction) {
	for last, branch := range code {
		if branch.BranchesBack() {
			first := slices.IndexFunc(code, func(in gen.Instruction) bool { return in.Offset == branch.Target && len(in.Code) > 0 })
			loops = append(loops, code[first:last+1])
		}
	}
	return loops
}

// estimateX86 returns a cell for each CPU, which is empty if it cannot run the loop.
// llvm-mca takes no branch, so it counts each rare path and inner loop once.
func estimateX86(body []gen.Instruction, needsAVX512 bool, tools llvm, cpus []string) ([]string, error) {
	var bytes strings.Builder
	for _, in := range body {
		if in.Opcode == "RET" {
			continue // a way out of the loop, which llvm-mca would warn about
		}
		for _, b := range in.Code {
			fmt.Fprintf(&bytes, "%#x ", b)
		}
	}
	text, err := tools.disassemble(bytes.String())
	if err != nil {
		return nil, err
	}
	cells := make([]string, len(cpus))
	for i, cpu := range cpus {
		if needsAVX512 && !slices.Contains(withAVX512, cpu) {
			continue
		}
		cycles, err := tools.estimate(text, cpu)
		if err != nil {
			return nil, err
		}
		cells[i] = fmt.Sprintf("%.1f", cycles)
	}
	return cells, nil
}
