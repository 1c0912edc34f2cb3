package main

import (
	"bytes"
	"image"
	"math"
)

// A hash cannot tell a copy from a lookalike. It ignores colour and flat areas, and two scans of a form
// with different amounts can have the very same one. So two pictures are also compared cell by cell.
const (
	// cellSide is in pixels of the smaller picture. It evens out the noise of JPEG, but shows a changed letter.
	cellSide = 4
	// fewestCells is for each side, and gives a small icon finer cells.
	fewestCells = 16
)

// These limits are in levels from 0 to 255. They lean to missing a copy, which loses nothing.
const (
	// mostBrightening is how much lighter or darker the whole of a copy may be.
	mostBrightening = 32

	// No cell of a copy differs by more than these, nor do the cells on average. JPEG keeps colour less well than light.
	mostLightInCell  = 20
	mostColourInCell = 40
	mostLightInMean  = 6
	mostColourInMean = 4

	// Resizing and compression spread their noise over the picture, while an edit stands out from it.
	// So no cell may differ by more than noiseFloor plus noisePeak times the mean.
	noiseFloor = 5
	noisePeak  = 8

	// The mean difference must also be small beside the picture's own contrast. So two flat pictures must be equal.
	shareOfContrast = 0.2
	// Likewise for its colour, so that a grey picture is no copy of a faintly coloured one.
	shareOfColour = 0.5

	// The original must have this share of its copy's detail. Otherwise it is blurred, or an enlarged
	// thumbnail, and is the worse of the two for all its pixels.
	shareOfDetail = 0.9
)

// isCopy reports whether a picture shows the same as an original that is at least as large.
func isCopy(original, other *picture) bool {
	if other.hasVideo {
		return false
	}
	// Neither compression nor scaling explains a difference here, so any is an edit, as in two screenshots.
	if original.lossless && other.lossless && original.size() == other.size() {
		size := other.size()
		return bytes.Equal(original.scaled(size).Pix, other.scaled(size).Pix)
	}
	return haveSameCells(original, other)
}

// haveSameCells is isCopy for pictures that scaling or compression may have changed a little.
func haveSameCells(original, other *picture) bool {
	if !sameShape(original.size(), other.size()) {
		return false
	}
	grid := image.Pt(cellsAlong(other.size().X), cellsAlong(other.size().Y))
	first := cellsOf(original, grid)
	second := cellsOf(other, grid)
	if detailOf(first, grid.X) < shareOfDetail*detailOf(second, grid.X) {
		return false
	}
	was := summarize(first)
	brightening := summarize(second).light - was.light
	if math.Abs(brightening) > min(mostBrightening, was.contrast) {
		return false
	}

	var light, colour, opacity differences
	for i, a := range first {
		b := second[i]
		light.add(math.Abs(b.light - a.light - brightening))
		colour.add(math.Hypot(b.blue-a.blue, b.red-a.red))
		opacity.add(math.Abs(b.opacity - a.opacity))
	}
	lightInMean := min(mostLightInMean, shareOfContrast*was.contrast)
	// Rounding alone gives a grey picture up to one level of colour.
	colourInMean := min(mostColourInMean, shareOfContrast*was.contrast, 1+shareOfColour*was.colour)
	return light.within(mostLightInCell, lightInMean) &&
		colour.within(mostColourInCell, colourInMean) &&
		opacity.within(mostLightInCell, lightInMean)
}

// sameShape reports whether small is large scaled down, to within a pixel.
func sameShape(large, small image.Point) bool {
	skew := float64(large.X)*float64(small.Y) - float64(large.Y)*float64(small.X)
	return math.Abs(skew) <= float64(max(large.X, large.Y))
}

func cellsAlong(pixels int) int { return max(pixels/cellSide, min(pixels, fewestCells)) }

// A cell is the mean of a few pixels, laid on the backdrop. As in JPEG, blue and red are zero for any grey.
type cell struct{ light, blue, red, opacity float64 }

func cellsOf(p *picture, grid image.Point) []cell {
	const level = 0xffff / 255.0
	small := p.scaled(grid)
	shown := onBackdrop(small)
	cells := make([]cell, 0, grid.X*grid.Y)
	for y := range grid.Y {
		for x := range grid.X {
			c := shown.RGBA64At(x, y)
			light := 0.299*float64(c.R) + 0.587*float64(c.G) + 0.114*float64(c.B)
			cells = append(cells, cell{
				light:   light / level,
				blue:    0.564 * (float64(c.B) - light) / level,
				red:     0.713 * (float64(c.R) - light) / level,
				opacity: float64(small.RGBA64At(x, y).A) / level,
			})
		}
	}
	return cells
}

// A summary has the mean light and colour of a picture, and the standard deviation of its light.
type summary struct{ light, colour, contrast float64 }

func summarize(cells []cell) summary {
	var light, colour, squares float64
	for _, c := range cells {
		light += c.light
		squares += c.light * c.light
		colour += math.Hypot(c.blue, c.red)
	}
	count := float64(len(cells))
	mean := light / count
	variance := max(squares/count-mean*mean, 0)
	return summary{light: mean, colour: colour / count, contrast: math.Sqrt(variance)}
}

// detailOf returns by how much a cell's light stands out from that of the four round it, as a root
// mean square. Sharp edges count most in that, and noise little.
func detailOf(cells []cell, width int) float64 {
	var squares float64
	for y := 1; y < len(cells)/width-1; y++ {
		for x := 1; x < width-1; x++ {
			i := y*width + x
			around := (cells[i-1].light + cells[i+1].light + cells[i-width].light + cells[i+width].light) / 4
			difference := cells[i].light - around
			squares += difference * difference
		}
	}
	return math.Sqrt(squares / float64(len(cells)))
}

// differences gathers how far the cells of two pictures are apart.
type differences struct{ sum, count, largest float64 }

func (d *differences) add(difference float64) {
	d.sum += difference
	d.count++
	d.largest = max(d.largest, difference)
}

func (d *differences) within(inCell, inMean float64) bool {
	mean := d.sum / d.count
	return mean <= inMean && d.largest <= min(inCell, noiseFloor+noisePeak*mean)
}
