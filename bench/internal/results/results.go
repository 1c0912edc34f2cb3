// Package results reads the output of Go benchmarks whose names are made of
// key=value parts, such as BenchmarkKernels/op=Popcount/size=16KiB/impl=avx2.
package results

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Result is one run of one benchmark.
type Result struct {
	// Keys has the parts of the name, "subject" for what follows "Benchmark",
	// and "cpu" for the machine.
	Keys map[string]string
	// Metrics has the measurements by unit, such as "ns/op" and "MB/s".
	Metrics map[string]float64
}

// A Set is results in the order in which they were read.
type Set []Result

var procsSuffix = regexp.MustCompile(`-\d+$`)

// Read parses benchmark output, and skips the lines that are not results.
func Read(r io.Reader) (Set, error) {
	var set Set
	cpu := ""
	lines := bufio.NewScanner(r)
	for number := 1; lines.Scan(); number++ {
		line := strings.TrimPrefix(lines.Text(), "\ufeff")
		if name, ok := strings.CutPrefix(line, "cpu:"); ok {
			cpu = strings.TrimSpace(name)
		}
		fields := strings.Fields(line)
		if len(fields) < 2 || !strings.HasPrefix(line, "Benchmark") {
			continue
		}
		if _, err := strconv.ParseUint(fields[1], 10, 64); err != nil {
			continue // a benchmark's name before its log
		}
		metrics, err := parseMetrics(fields[2:])
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
		keys := parseName(fields[0])
		keys["cpu"] = cpu
		set = append(set, Result{keys, metrics})
	}
	return set, lines.Err()
}

func parseName(name string) map[string]string {
	parts := strings.Split(procsSuffix.ReplaceAllString(name, ""), "/")
	keys := map[string]string{"subject": strings.TrimPrefix(parts[0], "Benchmark")}
	for _, part := range parts[1:] {
		if key, value, ok := strings.Cut(part, "="); ok {
			keys[key] = value
		}
	}
	return keys
}

func parseMetrics(fields []string) (map[string]float64, error) {
	if len(fields) == 0 || len(fields)%2 != 0 {
		return nil, fmt.Errorf("%q is not pairs of a value and a unit", strings.Join(fields, " "))
	}
	metrics := map[string]float64{}
	for pair := range slices.Chunk(fields, 2) {
		value, err := strconv.ParseFloat(pair[0], 64)
		if err != nil {
			return nil, fmt.Errorf("%q is not a number of %s", pair[0], pair[1])
		}
		metrics[pair[1]] = value
	}
	return metrics, nil
}

// Where returns the results whose key has one of the values.
func (s Set) Where(key string, values ...string) Set {
	return slices.DeleteFunc(slices.Clone(s), func(r Result) bool { return !slices.Contains(values, r.Keys[key]) })
}

// Values returns the distinct values of a key, in order of appearance.
func (s Set) Values(key string) []string {
	var values []string
	for _, r := range s {
		if v, ok := r.Keys[key]; ok && !slices.Contains(values, v) {
			values = append(values, v)
		}
	}
	return values
}

// Median returns the median of a metric, or NaN if no result has it.
func (s Set) Median(unit string) float64 {
	var values []float64
	for _, r := range s {
		if v, ok := r.Metrics[unit]; ok {
			values = append(values, v)
		}
	}
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

var multipliers = map[string]float64{
	"": 1, "B": 1, "k": 1e3, "M": 1e6, "G": 1e9, "KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30,
}

// Number returns what a value such as "64", "100k" or "16KiB" stands for, or NaN.
func Number(value string) float64 {
	digits := strings.TrimRight(value, "BkKMGi")
	n, err := strconv.ParseFloat(digits, 64)
	multiplier, ok := multipliers[value[len(digits):]]
	if err != nil || !ok {
		return math.NaN()
	}
	return n * multiplier
}
