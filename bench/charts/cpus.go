package main

import (
	"path/filepath"
	"strings"

	"github.com/coverlsh/coverlsh/bench/internal/chart"
	"github.com/coverlsh/coverlsh/bench/internal/results"
)

// A cpuResults is one CPU's file of the kernels and gf2, which is named after the CPU.
type cpuResults struct {
	name string
	set  results.Set
}

func readCPUs(folder string) ([]cpuResults, error) {
	paths, err := filepath.Glob(filepath.Join(folder, "*.txt"))
	if err != nil {
		return nil, err
	}
	var cpus []cpuResults
	for _, path := range paths {
		set, err := readFile(path)
		if err != nil {
			return nil, err
		}
		cpus = append(cpus, cpuResults{strings.TrimSuffix(filepath.Base(path), ".txt"), set})
	}
	return cpus, nil
}

// typicalRows are a row for each kind of work: in the cache, from memory, and bound by arithmetic.
var typicalRows = []struct{ op, size string }{
	{"Popcount", "16KiB"},
	{"AndCount", "2x8KiB"},
	{"Xor", "2x8KiB"},
	{"Distances", "128B"},
	{"Within", "100kx64"},
	{"WithinBatch", "64x1024x64"},
	{"Popcount", "512MiB"},
	{"Within", "1Mx256"},
	{"MulVec", "1024x1024"},
	{"Mul", "1024x1024"},
	{"Echelon", "1024x1024"},
}

// cpusSideBySide has a bar for each assembly back end of each CPU, or for Go if it has none.
func cpusSideBySide(cpus []cpuResults) chart.Chart {
	c := chart.Bars{
		Title: "The kernels and gf2 on each CPU",
		Note:  "The median time of a call, on one thread. Shorter is better.",
		Axis:  chart.Axis{Label: "µs", Log: true},
	}
	for _, row := range typicalRows {
		c.Groups = append(c.Groups, row.op+" "+row.size)
	}
	for _, cpu := range cpus {
		present := implementations(cpu.set.Where("impl", backends...))
		for _, impl := range present {
			if impl == "go" && len(present) > 1 {
				continue
			}
			series := chart.Series{Name: cpu.name + ", " + impl}
			for _, row := range typicalRows {
				runs := cpu.set.Where("op", row.op).Where("size", row.size).Where("impl", impl)
				series.Values = append(series.Values, runs.Median("ns/op")/1e3)
			}
			c.Series = append(c.Series, series)
		}
	}
	return c
}
