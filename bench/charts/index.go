package main

import (
	"cmp"
	"slices"

	"github.com/coverlsh/coverlsh/bench/internal/chart"
	"github.com/coverlsh/coverlsh/bench/internal/results"
)

var queryAxis = chart.Axis{Label: "µs a query", Log: true}

func init() {
	figures["index-within"] = indexWithin
	for _, bits := range []string{"64", "256"} {
		figures["index-radius"+bits] = func(all results.Set) chart.Chart {
			set := all.Where("subject", "Scale").Where("op", "Radius"+bits)
			return lines("1M uniform codes of "+bits+" bits, by radius", set, "size", chart.Axis{Label: "radius"}, queryAxis, metric("ns/op", 1e-3))
		}
	}
	for _, workload := range []string{"simhash64", "uniform256"} {
		figures["index-tradeoff-"+workload] = func(all results.Set) chart.Chart { return indexTradeoff(all, workload) }
	}
}

// indexWithin takes our time and the peer's from the benchmark that ran them by turns.
func indexWithin(all results.Set) chart.Chart {
	set := all.Where("subject", "Index").Where("op", "Within")
	c := chart.Bars{Title: "Exact radius search, one query at a time", Note: machine(set), Axis: queryAxis, Groups: set.Values("size")}
	add := func(name string, runs results.Set, unit string) {
		series := chart.Series{Name: name}
		for _, workload := range c.Groups {
			series.Values = append(series.Values, runs.Where("size", workload).Median(unit)/1e3)
		}
		c.Series = append(c.Series, series)
	}
	peer := "multi-index hashing"
	if len(set.Where("impl", "faiss")) > 0 {
		peer = "the faster of multi-index hashing and FAISS"
	}
	add("coverlsh", set.Where("vs", "peer"), "ns/op")
	add(peer, set.Where("vs", "peer"), "peer-ns/op")
	add("SIMD scan", set.Where("impl", "scan"), "ns/op")
	return c
}

// indexTradeoff has a point for each setting, at the memory that it really holds.
func indexTradeoff(all results.Set, workload string) chart.Chart {
	set := all.Where("subject", "Index").Where("op", "Tradeoff").Where("size", workload)
	c := chart.Lines{
		Title: "Time against memory on " + workload, Note: machine(set),
		X: chart.Axis{Label: "bytes a code, the code included", Log: true}, Y: queryAxis,
	}
	peers := map[string]string{"mih": "multi-index hashing", "faiss": "FAISS"}
	for _, impl := range set.Values("impl") {
		line, runs := chart.Line{Name: cmp.Or(peers[impl], "coverlsh, "+impl)}, set.Where("impl", impl)
		for _, setting := range runs.Values("setting") {
			point := runs.Where("setting", setting)
			line.Points = append(line.Points, chart.Point{X: point.Median("B/code"), Y: point.Median("ns/op") / 1e3})
		}
		slices.SortStableFunc(line.Points, func(p, q chart.Point) int { return cmp.Compare(p.X, q.X) })
		c.Lines = append(c.Lines, line)
	}
	return c
}
