package planner

import (
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/kernels"
)

const (
	// trialQueries is how many codes stand in for the queries. They share one scan.
	trialQueries = 64
	// Narrower codes scan as fast by rows. With fewer rows, a query spends its time going from plane to plane.
	planesLeastBits, planesLeastRows = 192, 32 * planes.BlockLanes
)

// ForNearest returns the plan within budget that finds the k nearest codes fastest. A positive
// Radius counts for as much. It plans tables for several of the distances at which a sample
// finds its k-th neighbours, and prices each plan, with and without planes, on all of them.
// Its errors are the context's, and that of ForQueries.
func ForNearest(ctx context.Context, d *Data, k int, budget int64) (Plan, error) {
	return forNearest(ctx, d, takeSample(d), k, budget)
}

func forNearest(ctx context.Context, d *Data, s *sample, k int, budget int64) (Plan, error) {
	bare := Plan{costs: NewCosts(d.Rows, rules.Words(d.Bits), Footprint{})}
	distances, err := trial(ctx, d, s, k, &bare.costs)
	if err != nil {
		return Plan{}, err
	}
	plans, radii := []Plan{bare}, []int{d.Radius}
	if d.Family != nil || d.Override != nil {
		plans = nil
	} else if n := len(distances); n > 0 {
		radii = append(radii, distances[n/8], distances[n/3], distances[2*n/3], distances[7*n/8])
	}
	for _, radius := range slices.Compact(radii) {
		at := *d
		if at.Radius = radius; plans != nil && (radius < d.Radius || !Worthwhile(d.Rows, d.Bits, radius)) {
			continue
		}
		p, err := forRadius(&at, s, budget)
		if err != nil {
			return Plan{}, err
		}
		if p.Layout == nil {
			p = bare
		}
		plans = append(plans, p)
	}

	codeBytes, planeBytes := 8*int64(len(d.Codes)), planes.Bytes(d.Rows, d.Bits)
	best, least := bare, math.Inf(1)
	for _, p := range plans {
		for _, p.Planes = range [...]bool{false, true} {
			bytes := p.Bytes
			if p.Planes {
				if bytes += planeBytes; bytes > budget || d.Bits < planesLeastBits || d.Rows < planesLeastRows {
					continue
				}
			}
			cost := p.meanCost(distances)
			if d.Radius > 0 {
				cost = math.Sqrt(cost * p.meanCost([]int{d.Radius}))
			}
			if cost *= math.Pow(float64(codeBytes+bytes), memoryExponent); cost < least {
				best, least = p, cost
			}
		}
	}
	return best, nil
}

// trial returns the sorted distances from some of the sample to their k-th nearest other codes.
// It returns none if k is so large that tables could not even verify that many in time.
func trial(ctx context.Context, d *Data, s *sample, k int, costs *Costs) (distances []int, _ error) {
	if k >= d.Rows || TooMany(k, costs, costs.Scan) {
		return nil, nil
	}
	n, _ := s.codes.Dims()
	var queries []uint64
	for i := range min(n, trialQueries) {
		queries = append(queries, s.codes.Row(i*n/min(n, trialQueries))...)
	}
	const chunkWords = 1 << 24 // between two looks at the context
	words := rules.Words(d.Bits)
	nearest := make([][]int, len(queries)/words)
	var lists [][]kernels.Match
	for codes := range slices.Chunk(d.Codes, chunkWords/words*words) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		lists = kernels.NearestBatch(lists, queries, codes, words, k+1)
		for i, list := range lists {
			for _, m := range list {
				nearest[i] = append(nearest[i], m.Distance)
			}
		}
	}
	for _, list := range nearest {
		slices.Sort(list)
		distances = append(distances, list[k])
	}
	slices.Sort(distances)
	return distances, nil
}

// TooMany reports whether k is so large that a scan of the given cost beats any tables.
func TooMany(k int, costs *Costs, scan float64) bool {
	const candidatesEach = 8 // at the least, as a near code is found again and again
	return float64(k)*candidatesEach*costs.Candidate > scan
}

// meanCost returns that of queries whose answers reach to the given distances. Without any,
// it returns that of a scan.
func (p *Plan) meanCost(distances []int) (mean float64) {
	scan, _ := p.costs.ScanEach(1, p.Planes)
	if p.Layout == nil || len(distances) == 0 {
		return scan
	}
	// Candidates are taken to add the same share at every radius.
	scale := p.Cost / p.costs.Work(p.Layout.Schedule(p.Layout.Radius()).Work)
	ladder := p.Layout.NewLadder(0, func(w layout.Work) bool { return scale*p.costs.Work(w) < scan })
	for _, distance := range distances {
		cost := (1 + ClimbShare) * scan
		if rung := ladder.Above(distance); rung < len(ladder.Rungs) {
			cost = scale * p.costs.Work(ladder.Rungs[rung].Work)
		}
		mean += cost / float64(len(distances))
	}
	return mean
}
