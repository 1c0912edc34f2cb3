package crowd

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/forest"
)

// Connect is Find for clusters. It connects each crowd in f, with the items of its border that
// match a member. The pairs among the rest then complete the clusters.
func Connect(ctx context.Context, space Space, items []uint32, f forest.Forest) (rest []uint32, err error) {
	var neighbors []Neighbor
	var apart []uint32
	return Find(ctx, space, items, func(c Crowd) bool {
		for _, member := range c.Members {
			f.Connect(c.Hub, member)
		}
		isConnected := func(item uint32) bool { return f.Root(item) == f.Root(c.Hub) }
		for border := range slices.Chunk(c.Border, tileQueries) {
			apart = slices.DeleteFunc(append(apart[:0], border...), isConnected)
			// One match is enough, and most items that have any find it among the first few members.
			step := tileItems / 8
			for members := c.Members; len(members) > 0 && len(apart) > 0; step = tileItems {
				if ctx.Err() != nil {
					return false
				}
				tile := members[:min(step, len(members))]
				members = members[len(tile):]
				neighbors = space.Near(neighbors[:0], apart, tile, space.Radius())
				for _, n := range neighbors {
					if n.Matches {
						f.Connect(c.Hub, apart[n.Query])
					}
				}
				if len(neighbors) > 0 {
					apart = slices.DeleteFunc(apart, isConnected)
				}
			}
		}
		return true
	})
}
