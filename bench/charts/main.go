// Command charts draws the documentation's charts from benchmark results.
//
// Usage, from the repository's root:
//
//	go run -C bench ./charts [-o folder] [-cpu name] [results ...]
//
// By default it draws the results that bench/results has for one CPU, and the chart
// of all CPUs side by side, and writes to docs/charts. It skips a chart that has no
// results. Relative paths start at the bench folder.
//
// Each subject has a file here that adds its charts to figures:
//
//	func init() {
//		figures["gf2-product"] = func(all results.Set) chart.Chart {
//			set := all.Where("subject", "GF2").Where("op", "Mul")
//			return bars("Product", set, "size", chart.Axis{Label: "µs", Log: true}, metric("ns/op", 1e-3))
//		}
//	}
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/coverlsh/coverlsh/bench/internal/chart"
	"github.com/coverlsh/coverlsh/bench/internal/results"
)

// figures has each chart under the name of its file, without ".svg".
var figures = map[string]func(all results.Set) chart.Chart{}

func main() {
	log.SetFlags(0)
	log.SetPrefix("charts: ")
	out := flag.String("o", filepath.Join("..", "docs", "charts"), "`folder` to write to")
	cpu := flag.String("cpu", "zen5", "`name` of the CPU whose committed results are drawn, if no file is named")
	flag.Parse()
	var err error
	if flag.NArg() > 0 {
		err = drawFiles(*out, flag.Args())
	} else {
		err = drawCommitted(*out, *cpu)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// drawCommitted reads the subjects in results/CPU, and results/CPU.txt, which has the kernels
// and gf2. Those may be from different machines with that CPU, so no chart mixes two files.
func drawCommitted(folder, cpu string) error {
	paths, err := filepath.Glob(filepath.Join("results", cpu, "*.txt"))
	if err != nil {
		return err
	}
	sets, err := readFiles(append(paths, filepath.Join("results", cpu+".txt")))
	if err != nil {
		return err
	}
	if err := drawFigures(folder, sets); err != nil {
		return err
	}
	cpus, err := readCPUs("results")
	if err != nil {
		return err
	}
	return draw(folder, "cpus", cpusSideBySide(cpus))
}

func readFile(path string) (results.Set, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	set, err := results.Read(bytes.NewReader(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(set) == 0 {
		return nil, fmt.Errorf("%s has no benchmark results in UTF-8", path)
	}
	return set, nil
}

func readFiles(paths []string) ([]results.Set, error) {
	var sets []results.Set
	for _, path := range paths {
		set, err := readFile(path)
		if err != nil {
			return nil, err
		}
		sets = append(sets, set)
	}
	return sets, nil
}

// drawFiles draws all figures from the results of one machine.
func drawFiles(folder string, paths []string) error {
	sets, err := readFiles(paths)
	if err != nil {
		return err
	}
	all := slices.Concat(sets...)
	if cpus := all.Values("cpu"); len(cpus) > 1 {
		return fmt.Errorf("a chart shows one machine, but the results are from %q", cpus)
	}
	return drawFigures(folder, []results.Set{all})
}

// drawFigures draws each figure from the first of the sets that has results for it.
func drawFigures(folder string, sets []results.Set) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(figures)) {
		var c chart.Chart
		for _, set := range sets {
			c = figures[name](set)
			if _, err := c.SVG(); !errors.Is(err, chart.ErrEmpty) {
				break
			}
		}
		if err := draw(folder, name, c); err != nil {
			return err
		}
	}
	return nil
}

func draw(folder, name string, c chart.Chart) error {
	svg, err := c.SVG()
	if errors.Is(err, chart.ErrEmpty) {
		log.Printf("skipped %s, which has no results", name)
		return nil
	}
	if err != nil {
		return err
	}
	path := filepath.Join(folder, name+".svg")
	if err := os.WriteFile(path, svg, 0o666); err != nil {
		return err
	}
	fmt.Println(path)
	return nil
}
