package segment

import (
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/planner"
)

// Rungs returns the radii that a search for the nearest codes should try in turn
// before it scans. Each costs a few times the one before.
func (s *Segment) Rungs() []int { return s.rungs() }

func (s *Segment) makeRungs() (rungs []int) {
	const growth = 3
	if s.Layout == nil {
		return nil
	}
	cost := func(radius int) float64 {
		schedule := s.schedule(radius, planner.LookupShare*s.costs.Scan)
		if schedule == nil {
			return math.Inf(1)
		}
		_, all := s.estimate(schedule)
		return all
	}
	last := math.Inf(1)
	for radius := min(s.Radius, s.Bits); ; radius = radius * 2 / 3 {
		if c := cost(radius); growth*c < last {
			rungs, last = append(rungs, radius), c
		}
		if radius == 0 {
			break
		}
	}
	slices.Reverse(rungs)
	last = cost(s.Radius)
	for radius := s.Radius; !math.IsInf(last, 1); {
		// Go as far as the next step in cost allows, as any radius up to it is as cheap.
		step := 1 + radius/16
		for radius += step; cost(radius+step) < growth*last; {
			radius += step
		}
		if last = cost(radius); !math.IsInf(last, 1) {
			rungs = append(rungs, radius)
		}
	}
	return rungs
}
