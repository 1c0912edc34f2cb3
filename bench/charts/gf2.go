package main

import (
	"github.com/coverlsh/coverlsh/bench/internal/chart"
	"github.com/coverlsh/coverlsh/bench/internal/results"
)

func init() {
	figures["gf2"] = func(all results.Set) chart.Chart {
		set := all.Where("subject", "GF2").Where("size", "1024x1024")
		return bars("Bit matrices of 1024×1024", set, "op", chart.Axis{Label: "µs", Log: true}, metric("ns/op", 1e-3))
	}
}
