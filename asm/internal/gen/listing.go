package gen

import (
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// An Instruction is one instruction of an assembled function.
type Instruction struct {
	Line   int // in the source, from 1
	Offset int // from the start of the function
	Opcode string
	Target int // the offset that a branch goes to, or else -1
	Code   []byte
}

// End returns the offset of the next instruction.
func (in Instruction) End() int { return in.Offset + len(in.Code) }

// BranchesBack reports whether the instruction is a branch that closes a loop.
func (in Instruction) BranchesBack() bool { return in.Target >= 0 && in.Target <= in.Offset }

// A Listing is an assembled function.
type Listing struct {
	Name         string
	Instructions []Instruction
}

var includeFolder = sync.OnceValues(func() (string, error) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		return "", fmt.Errorf("go env GOROOT: %w", err)
	}
	return filepath.Join(strings.TrimSpace(string(root)), "pkg", "include"), nil
})

// ListX86 runs Go's assembler on a file of amd64 assembly, and returns its functions.
func ListX86(source string) ([]Listing, error) {
	include, err := includeFolder()
	if err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "coverlsh-asm")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(folder) }() // a leftover does not spoil the listing
	path := filepath.Join(folder, "source.s")
	if err := os.WriteFile(path, []byte(source), 0o666); err != nil {
		return nil, err
	}
	cmd := exec.Command("go", "tool", "asm", "-S", "-p=p", "-I="+include, "-o="+filepath.Join(folder, "source.o"), path)
	cmd.Env = append(cmd.Environ(), "GOOS=linux", "GOARCH=amd64")
	output, err := cmd.CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("go tool asm: %w\n%s", err, output)
	}
	return parseListings(string(output))
}

// The assembler prints each symbol's name, then its instructions, and then its bytes.
var (
	symbolLine      = regexp.MustCompile(`(?m)^\S`)
	functionLine    = regexp.MustCompile(`^p\.(\S+) STEXT `)
	instructionLine = regexp.MustCompile(`(?m)^\t0x\w+ (\d+) \(.*:(\d+)\)\t(\S+)\t?(.*)$`)
	bytesLine       = regexp.MustCompile(`(?m)^\t0x\w+((?: [0-9a-f]{2})+)  `)
)

func parseListings(output string) ([]Listing, error) {
	var listings []Listing
	starts := symbolLine.FindAllStringIndex(output, -1)
	for i, start := range starts {
		end := len(output)
		if i+1 < len(starts) {
			end = starts[i+1][0]
		}
		symbol := output[start[0]:end]
		function := functionLine.FindStringSubmatch(symbol)
		if function == nil {
			continue
		}
		instructions, err := parseInstructions(symbol)
		if err != nil {
			return nil, fmt.Errorf("the listing of %s: %w", function[1], err)
		}
		listings = append(listings, Listing{function[1], instructions})
	}
	return listings, nil
}

func parseInstructions(symbol string) ([]Instruction, error) {
	var code []byte
	for _, match := range bytesLine.FindAllStringSubmatch(symbol, -1) {
		var err error
		code, err = hex.AppendDecode(code, []byte(strings.ReplaceAll(match[1], " ", "")))
		if err != nil {
			return nil, err
		}
	}
	// Each instruction ends where the next starts, so they are read from the last to the first.
	matches := instructionLine.FindAllStringSubmatch(symbol, -1)
	instructions := make([]Instruction, len(matches))
	for i, match := range slices.Backward(matches) {
		offset, offsetErr := strconv.Atoi(match[1])
		line, lineErr := strconv.Atoi(match[2])
		if offsetErr != nil || lineErr != nil || offset > len(code) {
			return nil, fmt.Errorf("cannot place %q", match[0])
		}
		instructions[i] = Instruction{Line: line, Offset: offset, Opcode: match[3], Target: -1, Code: code[offset:]}
		if target, err := strconv.Atoi(match[4]); err == nil && strings.HasPrefix(match[3], "J") {
			instructions[i].Target = target
		}
		code = code[:offset]
	}
	return instructions, nil
}
