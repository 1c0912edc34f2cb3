package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"math"
	"slices"
	"testing"
)

func TestTicksEncloseTheValues(t *testing.T) {
	for _, c := range []struct {
		axis         Axis
		values, want []float64
	}{
		{Axis{}, []float64{3, 230}, []float64{0, 50, 100, 150, 200, 250}},
		{Axis{Log: true}, []float64{3, 1000}, []float64{1, 10, 100, 1000}},
		{Axis{Log: true}, []float64{10}, []float64{10, 100}},
		{Axis{Log: true, Bytes: true}, []float64{1024, 3000}, []float64{1024, 2048, 4096}},
	} {
		s := c.axis.fit(c.values, 10, 110)
		if !slices.Equal(s.ticks, c.want) || s.at(c.want[0]) != 10 || math.Round(s.at(c.want[len(c.want)-1])) != 110 {
			t.Errorf("%+v of %v: got %v, want %v", c.axis, c.values, s.ticks, c.want)
		}
	}
}

func TestMissingValuesAreLeftOut(t *testing.T) {
	nan := math.NaN()
	for _, c := range []Chart{
		Bars{Title: "a < b", Groups: []string{"x", "y"}, Series: []Series{{"s&t", []float64{nan, 2}}}},
		Lines{Y: Axis{Log: true}, Lines: []Line{{"s", []Point{{1, 0}, {2, nan}, {3, 4}}}}},
	} {
		svg, err := c.SVG()
		if err != nil || bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
			t.Errorf("got %s, %v", svg, err)
		}
		if err := xml.Unmarshal(svg, new(struct{})); err != nil {
			t.Errorf("%T is not XML: %v", c, err)
		}
	}
	for _, c := range []Chart{Bars{Groups: []string{"x"}, Series: []Series{{"s", []float64{nan}}}}, Lines{}} {
		if _, err := c.SVG(); !errors.Is(err, ErrEmpty) {
			t.Errorf("%T: got %v, want ErrEmpty", c, err)
		}
	}
}
