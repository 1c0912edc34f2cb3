package main

import (
	"github.com/coverlsh/coverlsh/bench/internal/chart"
	"github.com/coverlsh/coverlsh/bench/internal/results"
)

func init() {
	query, microseconds := chart.Axis{Label: "µs a query", Log: true}, metric("ns/op", 1e-3)
	figures["index-within"] = func(all results.Set) chart.Chart {
		set := all.Where("subject", "Index").Where("op", "Within").Where("impl", "avx512", "avx2", "neon", "faiss", "scan")
		return bars("Exact radius search, one query at a time", set, "size", query, microseconds)
	}
	for _, bits := range []string{"64", "256"} {
		figures["index-radius"+bits] = func(all results.Set) chart.Chart {
			set := all.Where("subject", "Scale").Where("op", "Radius"+bits)
			return lines("1M uniform codes of "+bits+" bits, by radius", set, "size", chart.Axis{Label: "radius"}, query, microseconds)
		}
	}
	figures["index-memory"] = func(all results.Set) chart.Chart {
		set := all.Where("subject", "Scale").Where("op", "Budget")
		return lines("1M uniform codes of 256 bits at radius 31, by budget", set, "size",
			chart.Axis{Label: "MaxMemory", Log: true, Bytes: true}, query, microseconds)
	}
}
