package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// A loop is some lines of an assembly file, and the work of one iteration.
type loop struct {
	name, unit  string
	amount      int
	file        string
	first, last int
}

// printNEON prints a row for each marked loop, in cycles a unit of its work.
func printNEON(packageDir string, tools llvm, cpus []string) error {
	loops, err := findLoops(packageDir)
	if err != nil {
		return err
	}
	code, err := machineCode(packageDir)
	if err != nil {
		return err
	}
	for _, l := range loops {
		text, err := tools.disassemble(l.bytes(code))
		if err != nil {
			return err
		}
		row := fmt.Sprintf("| %s | %s |", strings.ReplaceAll(l.name, "|", `\|`), strings.TrimSuffix(l.unit, "s"))
		for _, cpu := range cpus {
			cycles, err := tools.estimate(text, cpu)
			if err != nil {
				return fmt.Errorf("%s: %w", l.name, err)
			}
			row += fmt.Sprintf(" %.2f |", cycles/float64(l.amount))
		}
		fmt.Println(row)
	}
	return nil
}

func findLoops(dir string) ([]loop, error) {
	paths, err := filepath.Glob(filepath.Join(dir, "*_arm64.s"))
	if err != nil {
		return nil, err
	}
	var loops []loop
	for _, path := range paths {
		source, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		lines := strings.Split(string(source), "\n")
		for i, line := range lines {
			if mark, ok := strings.CutPrefix(line, "\t// Loop: "); ok {
				l, err := parseLoop(mark, lines, i)
				if err != nil {
					return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
				}
				l.file = filepath.Base(path)
				loops = append(loops, l)
			}
		}
	}
	if len(loops) == 0 {
		return nil, fmt.Errorf("no marked loop in %s", dir)
	}
	return loops, nil
}

// parseLoop reads the mark in lines[at].
func parseLoop(mark string, lines []string, at int) (l loop, err error) {
	name, work, _ := strings.Cut(mark, "; ")
	if _, err := fmt.Sscan(work, &l.amount, &l.unit); err != nil {
		return l, fmt.Errorf("the mark has no amount and unit: %w", err)
	}
	if head := slices.IndexFunc(lines[at:], func(line string) bool { return strings.HasSuffix(line, ":") }); head >= 0 {
		head += at
		target := " " + strings.TrimSuffix(lines[head], ":")
		if length := slices.IndexFunc(lines[head:], func(line string) bool { return strings.HasSuffix(line, target) }); length >= 0 {
			l.name, l.first, l.last = name, head+1, head+1+length
			return l, nil
		}
	}
	return l, fmt.Errorf("no loop follows the mark of %s", name)
}

// bytes returns the loop's machine code as llvm-mc reads it.
func (l loop) bytes(code map[string][]string) string {
	var text strings.Builder
	for line := l.first; line <= l.last; line++ {
		for _, word := range code[fmt.Sprintf("%s:%d", l.file, line)] {
			fmt.Fprintf(&text, "0x%s 0x%s 0x%s 0x%s\n", word[6:8], word[4:6], word[2:4], word[0:2])
		}
	}
	return text.String()
}

// machineCode builds the tests of a package for arm64, and returns its instructions in
// hexadecimal by "file:line".
func machineCode(dir string) (code map[string][]string, err error) {
	temp, err := os.MkdirTemp("", "mca")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(temp)) }()
	binary := filepath.Join(temp, "package.test")
	build := exec.Command("go", "test", "-C", dir, "-c", "-o", binary)
	build.Env = append(os.Environ(), "GOOS=linux", "GOARCH=arm64")
	if out, err := build.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("go test -c: %w\n%s", err, out)
	}
	listing, err := run("", "go", "tool", "objdump", "-s", "NEON", binary)
	code = map[string][]string{}
	for line := range strings.Lines(listing) {
		if fields := strings.Fields(line); len(fields) > 2 {
			code[fields[0]] = append(code[fields[0]], fields[2])
		}
	}
	return code, err
}
