package main

import (
	"github.com/coverlsh/coverlsh/bench/internal/chart"
	"github.com/coverlsh/coverlsh/bench/internal/results"
)

func init() {
	op := func(all results.Set, names ...string) results.Set {
		return all.Where("subject", "Kernels").Where("op", names...)
	}
	gigabytes := metric("MB/s", 1e-3)
	figures["kernels-popcount"] = func(all results.Set) chart.Chart {
		return lines("Popcount, and the load bandwidth that limits it", op(all, "Popcount", "Load"), "size",
			chart.Axis{Label: "input", Log: true, Bytes: true}, chart.Axis{Label: "GB/s", Log: true}, gigabytes)
	}
	figures["kernels-andcount"] = func(all results.Set) chart.Chart {
		return bars("AndCount", op(all, "AndCount"), "size", chart.Axis{Label: "GB/s"}, gigabytes)
	}
}
