// Command charts draws the documentation's charts from benchmark results.
//
// Usage, from the repository's root:
//
//	go run -C bench ./charts [-o folder] [results ...]
//
// By default it reads bench/results/*.txt and writes to docs/charts. It skips
// a chart that has no results. Relative paths start at the bench folder.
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
	flag.Parse()
	all, err := readAll(flag.Args())
	if err == nil {
		err = drawAll(*out, all)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func readAll(paths []string) (results.Set, error) {
	if len(paths) == 0 {
		paths, _ = filepath.Glob(filepath.Join("results", "*.txt")) // only a bad pattern fails
	}
	var all results.Set
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		set, err := results.Read(file)
		if err := errors.Join(err, file.Close()); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		if len(set) == 0 {
			return nil, fmt.Errorf("%s has no benchmark results in UTF-8", path)
		}
		all = append(all, set...)
	}
	if len(all) == 0 {
		return nil, errors.New("no results: name a file of benchmark output")
	}
	if cpus := all.Values("cpu"); len(cpus) > 1 {
		return nil, fmt.Errorf("a chart shows one machine, but the results are from %q", cpus)
	}
	return all, nil
}

func drawAll(folder string, all results.Set) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(figures)) {
		svg, err := figures[name](all).SVG()
		if errors.Is(err, chart.ErrEmpty) {
			log.Printf("skipped %s, which has no results", name)
			continue
		}
		path := filepath.Join(folder, name+".svg")
		if err == nil {
			err = os.WriteFile(path, svg, 0o666)
		}
		if err != nil {
			return err
		}
		fmt.Println(path)
	}
	return nil
}
