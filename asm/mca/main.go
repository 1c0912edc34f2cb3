// Command mca prints llvm-mca's estimate of each marked NEON loop, as a
// Markdown table. These are figures of a model, with all data in the
// first-level cache, and not measurements.
//
// Usage, from the repository's root:
//
//	go run -C asm ./mca [-llvm suffix] [-cpus list] package...
//
// A generator marks a loop with MarkLoop. The loop runs
// from the next label to the first branch back to it.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// iterations is enough for the filling of the pipeline to count for little.
const iterations = 200

func main() {
	log.SetFlags(0)
	log.SetPrefix("mca: ")
	suffix := flag.String("llvm", "", "`suffix` of the names llvm-mc and llvm-mca, such as -19")
	cpus := flag.String("cpus", "neoverse-n1,neoverse-v1,neoverse-v2", "comma-separated `list` of LLVM's models")
	flag.Parse()
	if flag.NArg() == 0 {
		log.Fatal("name a package, such as kernels or gf2")
	}
	models := strings.Split(*cpus, ",")
	fmt.Printf("| Loop | Estimated cycles a | %s |\n|---|---|%s\n", strings.Join(models, " | "), strings.Repeat("--:|", len(models)))
	for _, dir := range flag.Args() {
		if err := printRows(filepath.Join("..", dir), *suffix, models); err != nil {
			log.Fatal(err)
		}
	}
}

func printRows(packageDir, suffix string, cpus []string) error {
	loops, err := findLoops(packageDir)
	if err != nil {
		return err
	}
	code, err := machineCode(packageDir)
	if err != nil {
		return err
	}
	for _, l := range loops {
		text, err := run(l.bytes(code), "llvm-mc"+suffix, "--disassemble", "-triple=aarch64")
		if err != nil {
			return err
		}
		row := fmt.Sprintf("| %s | %s |", strings.ReplaceAll(l.name, "|", `\|`), strings.TrimSuffix(l.unit, "s"))
		for _, cpu := range cpus {
			cycles, err := estimate(text, suffix, cpu)
			if err != nil {
				return fmt.Errorf("%s: %w", l.name, err)
			}
			row += fmt.Sprintf(" %.2f |", cycles/float64(l.amount))
		}
		fmt.Println(row)
	}
	return nil
}

var totalCycles = regexp.MustCompile(`Total Cycles:\s+(\d+)`)

// estimate returns the cycles of one iteration.
func estimate(text, suffix, cpu string) (float64, error) {
	report, err := run(text, "llvm-mca"+suffix, "-mtriple=aarch64", "-mcpu="+cpu, "-iterations="+strconv.Itoa(iterations))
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

func run(input, name string, arguments ...string) (string, error) {
	cmd := exec.Command(name, arguments...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	return string(out), nil
}
