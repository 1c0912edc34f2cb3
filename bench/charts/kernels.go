package main

import (
	"slices"

	"github.com/coverlsh/coverlsh/bench/internal/chart"
	"github.com/coverlsh/coverlsh/bench/internal/results"
)

func init() {
	op := func(all results.Set, names ...string) results.Set {
		// The back ends come first, so that they keep their colours from chart to chart.
		set, backends := all.Where("subject", "Kernels").Where("op", names...), []string{"avx512", "avx2", "neon", "go"}
		peers := slices.DeleteFunc(set.Values("impl"), func(impl string) bool { return slices.Contains(backends, impl) })
		return append(set.Where("impl", backends...), set.Where("impl", peers...)...)
	}
	gigabytes := metric("MB/s", 1e-3)
	figures["kernels-popcount"] = func(all results.Set) chart.Chart {
		return lines("Popcount, and the load bandwidth that limits it", op(all, "Popcount", "Load"), "size",
			chart.Axis{Label: "input", Log: true, Bytes: true}, chart.Axis{Label: "GB/s", Log: true}, gigabytes)
	}
	figures["kernels-andcount"] = func(all results.Set) chart.Chart {
		return bars("AndCount", op(all, "AndCount"), "size", chart.Axis{Label: "GB/s"}, gigabytes)
	}
	figures["kernels-hamming"] = func(all results.Set) chart.Chart {
		return lines("Hamming distance of one pair, against a math/bits loop", op(all, "HammingVsLoop"), "size",
			chart.Axis{Label: "words"}, chart.Axis{Label: "times as fast"}, metric("x-loop", 1))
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
