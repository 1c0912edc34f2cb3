package greedy

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/crowd"
)

// crowds finds the matches that the join does not see.
type crowds struct {
	most    int64 // entries
	lists   [][]uint32
	entries []entry // sorted before the first call of matches, which uses them up

	query     [1]uint32
	neighbors []crowd.Neighbor
	found     []uint32
}

// An entry has a row in its high half, and in its low half the number of a list that the row must scan.
type entry uint64

func (e entry) row() uint32 { return uint32(e >> 32) }
func (e entry) list() int   { return int(uint32(e)) }

// add keeps a crowd, unless there is no memory for it. A member scans the other members and the
// border, and a row of the border only the members.
func (c *crowds) add(found crowd.Crowd) bool {
	if int64(len(c.entries))+int64(len(found.Members))+int64(len(found.Border)) > c.most {
		return false
	}
	all := slices.Concat(found.Members, found.Border)
	c.addList(found.Members, all)
	c.addList(found.Border, all[:len(found.Members)])
	return true
}

func (c *crowds) addList(scanners, list []uint32) {
	c.entries = slices.Grow(c.entries, len(scanners))
	for _, row := range scanners {
		c.entries = append(c.entries, entry(row)<<32|entry(len(c.lists)))
	}
	c.lists = append(c.lists, list)
}

// mayHave reports whether a call of matches could return anything.
func (c *crowds) mayHave(row uint32) bool { return len(c.entries) > 0 && c.entries[0].row() <= row }

// matches returns those of a row in the lists that it must scan, unless ctx is cancelled. The
// rows of its calls ascend, and the result lives until the next.
func (c *crowds) matches(ctx context.Context, space crowd.Space, row uint32) []uint32 {
	c.found = c.found[:0]
	for ; len(c.entries) > 0 && c.entries[0].row() <= row; c.entries = c.entries[1:] {
		if c.entries[0].row() < row {
			continue
		}
		c.query[0] = row
		for items := range slices.Chunk(c.lists[c.entries[0].list()], crowd.ScanItems) {
			if ctx.Err() != nil {
				return nil
			}
			c.neighbors = space.Near(c.neighbors[:0], c.query[:], items, space.Radius())
			for _, n := range c.neighbors {
				if n.Matches && items[n.Item] != row {
					c.found = append(c.found, items[n.Item])
				}
			}
		}
	}
	return c.found
}
