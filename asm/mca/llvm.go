package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
)

// iterations is enough for the filling of the pipeline to count for little.
const iterations = 200

// llvm runs LLVM's tools for one architecture.
type llvm struct {
	suffix string // of the tools' names
	triple string // LLVM's name for the architecture
}

// disassemble turns bytes, written like 0x90, into assembly.
func (l llvm) disassemble(bytes string) (string, error) {
	return run(bytes, "llvm-mc"+l.suffix, "--disassemble", "-triple="+l.triple)
}

var totalCycles = regexp.MustCompile(`Total Cycles:\s+(\d+)`)

// estimate returns the cycles of one iteration.
func (l llvm) estimate(text, cpu string) (float64, error) {
	report, err := run(text, "llvm-mca"+l.suffix, "-mtriple="+l.triple, "-mcpu="+cpu, "-iterations="+strconv.Itoa(iterations))
	if err != nil {
		return 0, err
	}
	match := totalCycles.FindStringSubmatch(report)
	if match == nil {
		return 0, errors.New("llvm-mca reported no cycles")
	}
	cycles, err := strconv.ParseFloat(match[1], 64)
	return cycles / iterations, err
}

func run(input, name string, arguments ...string) (string, error) {
	cmd := exec.Command(name, arguments...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	return string(out), nil
}
