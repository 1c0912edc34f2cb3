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
		return lines("Popcount, and the load bandwidth that limits it", op(all, "Popcount"), "size",
			chart.Axis{Label: "input", Log: true, Bytes: true}, chart.Axis{Label: "GB/s", Log: true}, gigabytes)
	}
	figures["kernels-andcount"] = func(all results.Set) chart.Chart {
		return bars("AndCount", op(all, "AndCount"), "size", chart.Axis{Label: "GB/s"}, gigabytes)
	}
	figures["kernels-hamming"] = func(all results.Set) chart.Chart {
		return lines("Hamming distance of one pair, against a math/bits loop", op(all, "HammingVsLoop").Where("impl", backends...), "size",
			chart.Axis{Label: "words"}, chart.Axis{Label: "time, as a share of the loop's"}, metric("x-loop", 1))
	}
	figures["kernels-scans"] = func(all results.Set) chart.Chart {
		set := op(all, "Within", "WithinBatch").Where("size", "100kx64", "1Mx64", "100kx256", "1Mx256", "64x1Mx64", "64x1Mx256")
		return bars("Radius scans, by [queries ×] codes × bits", set, "size", chart.Axis{Label: "GB/s of codes, counted once for each query"}, gigabytes)
	}
	figures["kernels-widths"] = func(all results.Set) chart.Chart {
		return lines("Within on 256 KiB of codes, by width", op(all, "WithinByWidth"), "size",
			chart.Axis{Label: "size of a code", Log: true, Bytes: true}, chart.Axis{Label: "GB/s"}, gigabytes)
	}
}
