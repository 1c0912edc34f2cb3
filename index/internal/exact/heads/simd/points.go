package simd

import (
	"math"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// Padded rounds a dimension up to the length of a point or of a query's copy. The coordinates
// past the dimension are zero.
func Padded(dim int) int { return (dim + 63) &^ 63 }

const placeLanes = 8

// placement is what the kernels of Place gather, by lane.
type placement struct {
	squares [placeLanes]float64
	largest [placeLanes]uint16
}

// Place writes (vector·factor − center)·shrink, rounded to the nearest integers. It returns the squared
// length before the rounding, and the largest magnitude after it. Where a coordinate does not fit
// an int16, only the squared length has a meaning.
func Place(dst []int16, vector []float32, center []float64, factor, shrink float64) (squares float64, largest int) {
	dst, center = dst[:len(vector)], center[:len(vector)]
	var p placement
	whole := len(vector) - len(vector)%placeLanes
	switch {
	case whole == 0:
	case backend.IsAVX512():
		placeAVX512(&dst[0], vector[:whole], &center[0], factor, shrink, &p)
	case backend.IsAVX2():
		placeAVX2(&dst[0], vector[:whole], &center[0], factor, shrink, &p)
	case backend.IsNEON():
		placeNEON(&dst[0], vector[:whole], &center[0], factor, shrink, &p)
	default:
		placeGo(dst, vector[:whole], center, factor, shrink, &p)
	}
	placeGo(dst[whole:], vector[whole:], center[whole:], factor, shrink, &p)
	for lane := range placeLanes {
		squares += p.squares[lane]
		largest = max(largest, int(p.largest[lane]))
	}
	return squares, largest
}

// placeGo has conversions to forbid fusing.
func placeGo(dst []int16, vector []float32, center []float64, factor, shrink float64, p *placement) {
	const rounder = 0x1.8p52 // a sum with it has the nearest integer in its low bits
	for i, v := range vector {
		x := float64((float64(float64(v)*factor) - center[i]) * shrink)
		rounded := int16(math.Float64bits(x + rounder))
		dst[i] = rounded
		p.squares[i%placeLanes] += float64(x * x)
		p.largest[i%placeLanes] = max(p.largest[i%placeLanes], uint16(max(rounded, -rounded)))
	}
}

// Squares are the squared lengths of a point, of its copy, and of the point less step times the copy.
type Squares struct{ Point, Copy, Error int32 }

// Narrow writes the copy of a padded point: about point/step. The step must be at least 2, and at least
// 1/127 of the largest magnitude. The point must be shorter than 2¹⁵.
func Narrow(dst []int8, point []int16, step int) (s Squares) {
	dst = dst[:len(point)]
	inverse := 1 << 15 / step
	switch {
	case backend.IsAVX512():
		narrowAVX512(&dst[0], point, step, inverse, &s)
	case backend.IsAVX2():
		narrowAVX2(&dst[0], point, step, inverse, &s)
	case backend.IsNEON():
		narrowNEON(&dst[0], point, step, inverse, &s)
	default:
		s = narrowGo(dst, point, int32(step), int32(inverse))
	}
	return s
}

func narrowGo(dst []int8, point []int16, step, inverse int32) (s Squares) {
	for i, coordinate := range point {
		x := int32(coordinate)
		narrow := (x*inverse + 1<<14) >> 15
		lost := x - narrow*step
		dst[i] = int8(narrow)
		s.Point += x * x
		s.Copy += narrow * narrow
		s.Error += lost * lost
	}
	return s
}

// PanelIndex returns where a panel, which holds StageAxes axes, has a coordinate of one of them.
func PanelIndex(axis, coordinate int) int { return (coordinate/2*StageAxes+axis)*2 + coordinate%2 }

// Project writes the products of a padded point with the axes of a panel. No sum overflows
// while the point and the axes are no longer than 2¹⁵.
func Project(dst *[StageAxes]int32, point, panel []int16) {
	panel = panel[:len(point)*StageAxes]
	switch {
	case backend.IsAVX512():
		projectAVX512(&dst[0], point, &panel[0])
	case backend.IsAVX2():
		projectAVX2(&dst[0], point, &panel[0])
	case backend.IsNEON():
		projectNEON(&dst[0], point, &panel[0])
	default:
		projectGo(dst, point, panel)
	}
}

// projectGo takes four axes at a time, whose sums stay in registers.
func projectGo(dst *[StageAxes]int32, point, panel []int16) {
	for axis := 0; axis < StageAxes; axis += 4 {
		var s0, s1, s2, s3 int32
		for i := 0; i+1 < len(point); i += 2 {
			x, y := int32(point[i]), int32(point[i+1])
			pairs := (*[8]int16)(panel[i*StageAxes+2*axis:])
			s0 += x*int32(pairs[0]) + y*int32(pairs[1])
			s1 += x*int32(pairs[2]) + y*int32(pairs[3])
			s2 += x*int32(pairs[4]) + y*int32(pairs[5])
			s3 += x*int32(pairs[6]) + y*int32(pairs[7])
		}
		*(*[4]int32)(dst[axis:]) = [4]int32{s0, s1, s2, s3}
	}
}
