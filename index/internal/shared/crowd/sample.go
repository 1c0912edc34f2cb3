package crowd

import (
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// sample returns about factor·√n of n items. They are drawn independently, as items that match often lie side by side.
func sample(items []uint32, factor int) []uint32 {
	drawn := make([]uint32, factor*int(math.Sqrt(float64(len(items)))))
	random := splitmix.New(uint64(len(items)))
	for i := range drawn {
		drawn[i] = items[random.IntN(len(items))]
	}
	slices.Sort(drawn)
	return slices.Compact(drawn)
}

// countMatches returns how many others of a sample each item matches, unless ctx is cancelled.
func countMatches(ctx context.Context, space Space, sample []uint32) []int {
	matches := make([]int, len(sample))
	var neighbors []Neighbor
	for firstQuery := 0; firstQuery < len(sample) && ctx.Err() == nil; firstQuery += tileQueries {
		queries := sample[firstQuery:min(firstQuery+tileQueries, len(sample))]
		for firstItem := firstQuery; firstItem < len(sample); firstItem += tileItems {
			items := sample[firstItem:min(firstItem+tileItems, len(sample))]
			neighbors = space.Near(neighbors[:0], queries, items, space.Radius())
			for _, n := range neighbors {
				query, item := firstQuery+int(n.Query), firstItem+int(n.Item)
				if n.Matches && query < item {
					matches[query]++
					matches[item]++
				}
			}
		}
	}
	return matches
}

// EstimatePairs returns about how many pairs of the items match, unless ctx is cancelled.
func EstimatePairs(ctx context.Context, space Space, items []uint32) float64 {
	drawn := sample(items, firstSample)
	if len(drawn) < 2 {
		return 0
	}
	ends := 0
	for _, count := range countMatches(ctx, space, drawn) {
		ends += count
	}
	scale := float64(len(items)) / float64(len(drawn))
	return float64(ends) / 2 * scale * scale
}
