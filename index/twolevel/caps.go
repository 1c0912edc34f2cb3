package twolevel

import "math"

// Cap carving: go through random directions, and give a point to the first whose
// cap holds it. The directions are the axes of a view, each with both signs.
const (
	// A cap starts this many standard deviations along its axis, and holds 6.7% of
	// the sphere. Smaller caps have a better exponent, and take more to cover it.
	capHeight = 1.5
	// These leave 10% of the sphere uncovered, which goes to the nearest cap.
	capAxes = 16
	maxCaps = viewAxes / capAxes
)

// findCap returns the cap that holds the direction of p from a centre, which is
// the given number of radii away.
func findCap(axes []uint8, p, centre *point, distance float64) (nearest uint64) {
	height, highest := float32(capHeight*distance), uint32(0)
	for i, axis := range axes[:capAxes] {
		offset := math.Float32bits(p[axis%viewAxes] - centre[axis%viewAxes])
		magnitude, id := offset&^(1<<31), uint64(2*i)+uint64(offset>>31)
		if magnitude >= math.Float32bits(height) {
			return id
		}
		if magnitude > highest {
			highest, nearest = magnitude, id
		}
	}
	return nearest
}

// Shells are one radius thick, so a match lies in the query's shell or next to it.
// Past maxShell they all have the same number of caps.
const maxShell = 127

// capCounts says how many cap carvings a table concatenates in each shell.
type capCounts [maxShell + 1]uint8

// newCapCounts makes two items at the radius share all their caps with a chance
// near e^-depth in every shell. Near the centre they can be far apart in angle,
// so those shells get few caps or none.
func newCapCounts(depth float64) *capCounts {
	var counts capCounts
	for shell := range counts {
		// No count is near a tie, so the last bits of Asin do not matter.
		angle := 2 * math.Asin(min(1, 1/float64(2*shell+1)))
		counts[shell] = uint8(min(math.Round(depth/capLoss(angle)), maxCaps))
	}
	return &counts
}

func (c *capCounts) in(shell int) int { return int(c[min(shell, maxShell)]) }

// capLoss is about −ln of the chance that two directions share a cap, by a fit to
// simulation. Its error costs speed alone, since the recall is measured.
func capLoss(angle float64) float64 { return float64(1.5*angle) + float64(0.45*angle*angle) }
