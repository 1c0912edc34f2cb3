package chart

import "slices"

// Bars is a chart of horizontal bars in groups, each labelled with its value.
type Bars struct {
	Title, Note string
	Axis        Axis
	Groups      []string
	Series      []Series
}

// A Series has one bar in each group.
type Series struct {
	Name   string
	Values []float64 // in the order of Groups
}

// SVG draws the chart.
func (b Bars) SVG() ([]byte, error) {
	const barHeight, groupGap, valueRoom = 15.0, 12.0, 40.0
	var names []string
	var values []float64
	for _, s := range b.Series {
		names, values = append(names, s.Name), append(values, s.Values...)
	}
	values = slices.DeleteFunc(values, func(v float64) bool { return !b.Axis.shows(v) })
	if len(values) == 0 {
		return nil, ErrEmpty
	}
	left := margin
	for _, group := range b.Groups {
		left = max(left, margin+textWidth(group)+8)
	}
	var c, bars canvas
	x := b.Axis.fit(values, left, width-margin-valueRoom)
	top := c.heading(b.Title, b.Note, names)
	y := top + groupGap/2
	for g, group := range b.Groups {
		start := y
		for i, s := range b.Series {
			if g < len(s.Values) && b.Axis.shows(s.Values[g]) {
				end := max(x.at(s.Values[g]), left+1)
				bars.rect(left, y+1, end-left, barHeight-2, colour(i))
				bars.text(end+4, y+barHeight/2, "start", ink, b.Axis.format(s.Values[g]))
				y += barHeight
			}
		}
		if y > start {
			bars.text(left-8, (start+y)/2, "end", ink, group)
			y += groupGap
		}
	}
	c.horizontalAxis(x, top, y-groupGap/2)
	c.body.Write(bars.body.Bytes())
	return c.finish(y + axisRoom - groupGap/2), nil
}
