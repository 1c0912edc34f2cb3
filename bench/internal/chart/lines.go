package chart

import (
	"fmt"
	"slices"
	"strings"
)

// Lines is a chart of points joined in the order given.
type Lines struct {
	Title, Note string
	X, Y        Axis
	Lines       []Line
}

// A Line is one named curve.
type Line struct {
	Name   string
	Points []Point
}

// A Point is a pair of values.
type Point struct{ X, Y float64 }

func (l Lines) visible(line Line) []Point {
	return slices.DeleteFunc(slices.Clone(line.Points), func(p Point) bool { return !l.X.shows(p.X) || !l.Y.shows(p.Y) })
}

// SVG draws the chart.
func (l Lines) SVG() ([]byte, error) {
	const plotHeight, left = 300.0, margin + 48
	var names []string
	var xs, ys []float64
	for _, line := range l.Lines {
		names = append(names, line.Name)
		for _, p := range l.visible(line) {
			xs, ys = append(xs, p.X), append(ys, p.Y)
		}
	}
	if len(xs) == 0 {
		return nil, ErrEmpty
	}
	var c canvas
	top := c.heading(l.Title, l.Note, names) + 20
	x, y := l.X.fit(xs, left, width-2*margin), l.Y.fit(ys, top+plotHeight, top)
	c.text(margin, top-18, "start", ink, l.Y.Label)
	c.horizontalAxis(x, top, y.from)
	for _, tick := range y.ticks {
		c.rect(left, y.at(tick)-0.5, x.to-left, 1, grid)
		c.text(left-8, y.at(tick), "end", faint, y.format(tick))
	}
	for i, line := range l.Lines {
		var path []string
		for _, p := range l.visible(line) {
			path = append(path, fmt.Sprintf("%.1f,%.1f", x.at(p.X), y.at(p.Y)))
			fmt.Fprintf(&c.body, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"2.5\" fill=%q/>\n", x.at(p.X), y.at(p.Y), colour(i))
		}
		fmt.Fprintf(&c.body, "<polyline points=%q fill=\"none\" stroke=%q stroke-width=\"2\"/>\n", strings.Join(path, " "), colour(i))
	}
	return c.finish(y.from + axisRoom), nil
}
