// Package chart draws grouped bars and lines as SVG. A value that is NaN or
// infinite, or not positive on a logarithmic axis, is left out.
package chart

import (
	"bytes"
	"errors"
	"fmt"
	"html"
	"unicode/utf8"
)

// ErrEmpty means that a chart has no value to draw.
var ErrEmpty = errors.New("no values to draw")

// A Chart is Bars or Lines.
type Chart interface {
	SVG() ([]byte, error)
}

// Sizes, in pixels.
const (
	width     = 760.0
	margin    = 20.0
	fontSize  = 12
	charWidth = 7.2 // generous for a sans-serif font of fontSize
	axisRoom  = 56.0
)

const (
	ink   = "#1f2328"
	faint = "#59636e"
	grid  = "#dde1e6"
)

// palette is Okabe and Ito's, which colour-blind readers can tell apart, with
// its yellow replaced by darker colours that show on white.
var palette = []string{"#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#666666", "#5d3a9b", "#8c510a", "#000000"}

func colour(series int) string { return palette[series%len(palette)] }

type canvas struct{ body bytes.Buffer }

func textWidth(s string) float64 { return charWidth * float64(utf8.RuneCountInString(s)) }

// text writes s with its middle at height y. The anchor is start, middle or end.
func (c *canvas) text(x, y float64, anchor, fill, s string) {
	fmt.Fprintf(&c.body, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=%q fill=%q>%s</text>\n", x, y+4, anchor, fill, html.EscapeString(s))
}

func (c *canvas) rect(x, y, w, h float64, fill string) {
	fmt.Fprintf(&c.body, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=%q/>\n", x, y, w, h, fill)
}

// heading draws the title, note and legend, and returns the height below them.
func (c *canvas) heading(title, note string, series []string) float64 {
	fmt.Fprintf(&c.body, "<text x=\"%g\" y=\"30\" font-size=\"16\" font-weight=\"bold\" fill=%q>%s</text>\n", margin, ink, html.EscapeString(title))
	c.text(margin, 46, "start", faint, note)
	x, y := margin, 70.0
	for i, name := range series {
		room := textWidth(name) + 32
		if x > margin && x+room > width {
			x, y = margin, y+18
		}
		c.rect(x, y-6, 12, 12, colour(i))
		c.text(x+17, y, "start", ink, name)
		x += room
	}
	return y + 22
}

// horizontalAxis draws the grid lines, ticks and label of s under a plot.
func (c *canvas) horizontalAxis(s scale, top, bottom float64) {
	for _, tick := range s.ticks {
		c.rect(s.at(tick)-0.5, top, 1, bottom-top, grid)
		c.text(s.at(tick), bottom+14, "middle", faint, s.format(tick))
	}
	c.text((s.from+s.to)/2, bottom+34, "middle", ink, s.Label)
}

// finish puts the drawing on white, so that it reads on a dark page too.
func (c *canvas) finish(height float64) []byte {
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]g" height="%[2]g" viewBox="0 0 %[1]g %[2]g" font-family="sans-serif" font-size="%[3]d">
<rect width="%[1]g" height="%[2]g" fill="#ffffff"/>
%[4]s</svg>
`, width, height, fontSize, &c.body)
}
