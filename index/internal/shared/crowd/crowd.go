// Package crowd takes large groups of items that all match one item out of a join, where
// their pairs would take quadratic time. It serves any metric.
//
// # Terms
//
// A crowd is a hub and the items that match it, which are its members. Its border is the other
// items that may match a member. By the triangle inequality, those are no further from the hub
// than its farthest member is, plus the radius of a match. So one scan finds both.
//
// Every pair that has a member has its other item in the same crowd or its border, or else in
// an earlier crowd, whose border then has the member. The join needs only the rest of the items.
//
// # Finding hubs
//
// A scan of n items costs about as much as the pairs of a crowd of √n. A sample of some times √n
// items has several members of such a crowd, and comparing all its pairs is again work of the order
// of n. An item that matches several others in the sample is tried as a hub. Which hubs are found
// affects speed alone.
package crowd

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// A Space measures items by a metric, and tells which match.
type Space interface {
	// Radius returns a distance that no two items exceed if they match.
	Radius() float64
	// Near appends each pair of a query and an item that are within reach, in order of
	// item for each query. It must allow for its own rounding, and may add farther pairs.
	Near(dst []Neighbor, queries, items []uint32, reach float64) []Neighbor
}

// A Neighbor is a query and an item, as places in the lists that were given to Space.Near.
type Neighbor struct {
	Query, Item uint32
	Distance    float64
	Matches     bool
}

// A Crowd has its members, the hub among them, and its border. Both lists ascend.
type Crowd struct {
	Hub             uint32
	Members, Border []uint32
}

const (
	// The first sample has firstSample·√n items. It doubles while it shows crowds, up to lastSample·√n.
	firstSample, lastSample = 2, 8
	// A hub matches at least hubMatches others of the sample. With fewer, most would do so by chance.
	hubMatches = 3
	// The pairs of fewer than leastMembers cost little in any join.
	leastMembers = 64
	// A pair in a join costs about as much as borderRatio comparisons of a member with the border.
	borderRatio = 32
	// A sample is given up once its hubs have failed spareFailures times more often than not.
	spareFailures = 3
	// One call of Space.Near compares at most tileQueries with tileItems, or one query with ScanItems.
	tileQueries, tileItems = 64, 256
	// ScanItems bounds the neighbors that one call returns, and the time between looks at a context.
	ScanItems = tileQueries * tileItems
)

// Find passes crowds among the items, which ascend, to take. It stops at the first that take
// refuses. The lists of a crowd are valid only during that call.
//
// It returns the items that are in no crowd that was taken, in the memory of items. The only
// error is the context's.
func Find(ctx context.Context, space Space, items []uint32, take func(Crowd) bool) (rest []uint32, err error) {
	f := finder{space: space, rest: items}
	for factor := firstSample; factor <= lastSample && len(f.rest) >= leastMembers; factor *= 2 {
		if !f.trySample(ctx, factor, take) {
			break
		}
	}
	return f.rest, ctx.Err()
}

type finder struct {
	space     Space
	rest      []uint32
	neighbors []Neighbor
	crowd     Crowd
	distances []float64 // of the border, from the hub
}

// trySample takes the crowds of one sample, and reports whether a larger one is worth trying.
func (f *finder) trySample(ctx context.Context, factor int, take func(Crowd) bool) bool {
	root := int(math.Sqrt(float64(len(f.rest))))
	least := max(leastMembers, root/4)
	taken := 0
	failures := 0
	for _, hub := range f.hubs(ctx, sample(f.rest, factor)) {
		if _, isLeft := slices.BinarySearch(f.rest, hub); !isLeft {
			continue
		}
		f.gather(ctx, hub)
		if ctx.Err() != nil {
			return false
		}
		members := len(f.crowd.Members)
		if members < least || len(f.crowd.Border)/borderRatio > members {
			failures++
			if failures >= taken+spareFailures {
				return false
			}
			continue
		}
		if !take(f.crowd) {
			return false
		}
		f.rest = without(f.rest, f.crowd.Members)
		taken++
	}
	return taken > 0
}

// hubs returns the items of a sample that match several others of it, those with the most first.
func (f *finder) hubs(ctx context.Context, sample []uint32) []uint32 {
	matches := countMatches(ctx, f.space, sample)
	var places []int
	for place, count := range matches {
		if count >= hubMatches {
			places = append(places, place)
		}
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(matches[b], matches[a]) })
	hubs := make([]uint32, len(places))
	for i, place := range places {
		hubs[i] = sample[place]
	}
	return hubs
}

// gather makes f.crowd that of a hub among the rest, unless ctx is cancelled.
func (f *finder) gather(ctx context.Context, hub uint32) {
	radius := f.space.Radius()
	members := f.crowd.Members[:0]
	border := f.crowd.Border[:0]
	distances := f.distances[:0]
	farthest := 0.0
	query := []uint32{hub}
	for items := range slices.Chunk(f.rest, ScanItems) {
		if ctx.Err() != nil {
			return
		}
		f.neighbors = f.space.Near(f.neighbors[:0], query, items, 2*radius)
		for _, n := range f.neighbors {
			switch item := items[n.Item]; {
			case item == hub:
			case n.Matches:
				members = append(members, item)
				farthest = max(farthest, n.Distance)
			default:
				border = append(border, item)
				distances = append(distances, n.Distance)
			}
		}
	}
	place, _ := slices.BinarySearch(members, hub)
	members = slices.Insert(members, place, hub)

	// The margin is for the rounding of the three distances.
	const margin = 1.001
	kept := 0
	for i, item := range border {
		if distances[i] <= (farthest+radius)*margin {
			border[kept] = item
			kept++
		}
	}
	f.crowd = Crowd{Hub: hub, Members: members, Border: border[:kept]}
	f.distances = distances
}

// without removes some of the items, in place. Both lists ascend.
func without(items, some []uint32) []uint32 {
	kept := items[:0]
	for _, item := range items {
		if len(some) > 0 && item == some[0] {
			some = some[1:]
		} else {
			kept = append(kept, item)
		}
	}
	return kept
}
