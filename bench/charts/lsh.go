package main

import (
	"github.com/coverlsh/coverlsh/bench/internal/chart"
	"github.com/coverlsh/coverlsh/bench/internal/results"
)

func init() {
	perQuery, microseconds := chart.Axis{Label: "µs a query", Log: true}, metric("ns/op", 1e-3)
	curves := func(name, subject, op, key, title, x string, y chart.Axis) {
		figures[name] = func(all results.Set) chart.Chart {
			return lines(title, all.Where("subject", subject).Where("op", op), key, chart.Axis{Label: x, Log: true}, y, microseconds)
		}
	}
	curves("lp-radius", "LP", "Radius", "radius", "Exact search of 1M points in the unit cube of 16 dimensions", "radius", perQuery)
	curves("lp-dim", "LP", "Dim", "dim", "Exact search of 1M points in the unit cube, at radius 0.05", "dimensions", perQuery)
	curves("minhash", "MinHash", "Elements", "size", "One signature of 256 components", "elements", chart.Axis{Label: "µs", Log: true})
	figures["bitsample"] = func(all results.Set) chart.Chart {
		return bars("Bit sampling, beside the covering index that never misses", all.Where("subject", "BitSample"), "size", perQuery, microseconds)
	}
}
