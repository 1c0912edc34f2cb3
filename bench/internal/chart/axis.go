package chart

import (
	"math"
	"slices"
	"strconv"
)

// An Axis says how to lay out values. A linear axis starts at zero.
type Axis struct {
	Label string
	Log   bool
	Bytes bool // with Log: ticks at powers of two, named in KiB, MiB and GiB
}

// maxTicks keeps the names of ticks apart.
const maxTicks = 10

func (a Axis) shows(v float64) bool { return !math.IsInf(v, 0) && (v > 0 || v == 0 && !a.Log) }

// format gives three significant digits.
func (a Axis) format(v float64) string {
	step, units := 1000.0, []string{"", "k", "M", "G"}
	if a.Bytes {
		step, units = 1024, []string{" B", " KiB", " MiB", " GiB"}
	}
	for v >= step && len(units) > 1 {
		v, units = v/step, units[1:]
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 3, 64), 64) // what FormatFloat writes always parses
	return strconv.FormatFloat(rounded, 'f', -1, 64) + units[0]
}

// A scale maps values to the pixels between from and to.
type scale struct {
	Axis
	ticks    []float64
	from, to float64
}

// fit returns a scale whose first and last ticks enclose the values.
func (a Axis) fit(values []float64, from, to float64) scale {
	low, high := slices.Min(values), slices.Max(values)
	switch {
	case a.Log && a.Bytes:
		return scale{a, powerTicks(2, low, high), from, to}
	case a.Log:
		return scale{a, powerTicks(10, low, high), from, to}
	}
	return scale{a, linearTicks(high), from, to}
}

func powerTicks(base, low, high float64) []float64 {
	const slack = 1e-9 // for a logarithm that rounds past a whole number
	first := math.Floor(math.Log(low)/math.Log(base) + slack)
	last := max(first+1, math.Ceil(math.Log(high)/math.Log(base)-slack))
	step := math.Ceil((last - first) / maxTicks)
	var ticks []float64
	for exponent := first; exponent < last+step; exponent += step {
		ticks = append(ticks, math.Pow(base, exponent))
	}
	return ticks
}

func linearTicks(high float64) []float64 {
	if high == 0 {
		return []float64{0, 1}
	}
	step := math.Pow(10, math.Floor(math.Log10(high/maxTicks)))
	for _, multiple := range []float64{1, 2, 5, 10} {
		if high <= step*multiple*maxTicks {
			step *= multiple
			break
		}
	}
	ticks := make([]float64, int(math.Ceil(high/step))+1)
	for i := range ticks {
		ticks[i] = float64(i) * step
	}
	return ticks
}

func (s scale) at(v float64) float64 {
	low, high := s.ticks[0], s.ticks[len(s.ticks)-1]
	if s.Log {
		v, low, high = math.Log(v), math.Log(low), math.Log(high)
	}
	return s.from + (s.to-s.from)*(v-low)/(high-low)
}
