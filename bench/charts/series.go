package main

import (
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/bench/internal/chart"
	"github.com/coverlsh/coverlsh/bench/internal/results"
)

// A measure turns the runs of one benchmark into the value to draw.
type measure func(results.Set) float64

// metric measures the median of a unit, times a factor.
func metric(unit string, factor float64) measure {
	return func(s results.Set) float64 { return s.Median(unit) * factor }
}

// backends has the library's back ends, best first.
var backends = []string{"avx512", "avx2", "neon", "go"}

// implementations returns the values of impl. The back ends come first, so that they keep
// their colours from chart to chart.
func implementations(set results.Set) []string {
	all := set.Values("impl")
	ours := slices.DeleteFunc(slices.Clone(backends), func(impl string) bool { return !slices.Contains(all, impl) })
	peers := slices.DeleteFunc(all, func(impl string) bool { return slices.Contains(backends, impl) })
	return append(ours, peers...)
}

// bars has a group for each value of key, and in it a bar for each impl.
func bars(title string, set results.Set, key string, axis chart.Axis, m measure) chart.Bars {
	c := chart.Bars{Title: title, Note: machine(set), Axis: axis, Groups: set.Values(key)}
	for _, impl := range implementations(set) {
		series := chart.Series{Name: impl}
		for _, group := range c.Groups {
			series.Values = append(series.Values, m(set.Where("impl", impl).Where(key, group)))
		}
		c.Series = append(c.Series, series)
	}
	return c
}

// lines has a line for each impl, over the values of key as numbers.
func lines(title string, set results.Set, key string, x, y chart.Axis, m measure) chart.Lines {
	c := chart.Lines{Title: title, Note: machine(set), X: x, Y: y}
	for _, impl := range implementations(set) {
		line, runs := chart.Line{Name: impl}, set.Where("impl", impl)
		for _, value := range runs.Values(key) {
			line.Points = append(line.Points, chart.Point{X: results.Number(value), Y: m(runs.Where(key, value))})
		}
		c.Lines = append(c.Lines, line)
	}
	return c
}

func machine(set results.Set) string { return strings.Join(set.Values("cpu"), ", ") }
