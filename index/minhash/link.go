package minhash

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"
	"sort"
)

// A linker connects the rows of a bucket that match, without trying every pair.
//
// It grows one group at a time, breadth first: each row of the rest is tried against
// the frontier, the rows that joined last, only until one matches. So any two rows
// are either tried or known to be connected.
//
// Rows are measured from a pivot, a row in the thick of the bucket, and kept nearest
// first. Those near the pivot match the most others, so a near copy finds its match
// among the first that it tries. For a row that has none, the measures rule out most
// of the frontier with no look at the signatures.
type linker struct {
	members, frontier, joined []member
}

// A member is a row as measured from the pivot. Two rows differ in at least as many
// components as their distances do, and as their marks have unequal bits.
type member struct {
	row, distance uint32
	low, high     uint64 // a mark for each component that differs, modulo 128
}

const (
	// The pivot is the most central of at most pivotSample rows.
	pivotSample = 256
	// Measuring costs about as much as growing largeGroup groups of one, so a new
	// pivot follows only a group of that size.
	largeGroup = 64
	// A frontier shorter than longFrontier is tried sooner than it is narrowed.
	longFrontier = 8
)

func (l *linker) link(ctx context.Context, c *clustering, bucket []entry) {
	root := c.root(bucket[0].row())
	if !slices.ContainsFunc(bucket[1:], func(e entry) bool { return c.root(e.row()) != root }) {
		return
	}
	l.members = slices.Grow(l.members[:0], len(bucket))
	l.frontier, l.joined = slices.Grow(l.frontier[:0], len(bucket)), slices.Grow(l.joined[:0], len(bucket))
	for _, e := range bucket {
		l.members = append(l.members, member{row: e.row()})
	}
	for rest, grown := l.members, largeGroup; len(rest) > 1 && ctx.Err() == nil; {
		if grown >= largeGroup {
			c.measure(rest)
		}
		grown = len(rest)
		rest = l.grow(ctx, c, rest)
		grown -= len(rest)
	}
}

// grow connects the group of the first member, and returns the rest in their order.
func (l *linker) grow(ctx context.Context, c *clustering, members []member) (rest []member) {
	first, limit := members[0], c.params.Size-c.agreeing
	l.frontier, rest = append(l.frontier[:0], first), members[1:]
	for len(l.frontier) > 0 {
		kept := 0
		l.joined = l.joined[:0]
		for i, m := range rest {
			frontier := l.frontier
			if len(frontier) >= longFrontier {
				if c.root(m.row) == c.root(first.row) {
					l.joined = append(l.joined, m)
					continue
				}
				if i%longFrontier == 0 && ctx.Err() != nil {
					return nil
				}
				frontier = within(frontier, int(m.distance)-limit, int(m.distance)+limit)
			}
			if frontier = m.skipFar(frontier, limit); len(frontier) > 0 && c.matchesAny(m, frontier, limit) {
				c.connect(first.row, m.row)
				l.joined = append(l.joined, m)
			} else {
				rest[kept] = m
				kept++
			}
		}
		rest, l.frontier, l.joined = rest[:kept], l.joined, l.frontier
	}
	return rest
}

// within returns those of the sorted members whose distance is from least to most.
func within(members []member, least, most int) []member {
	from := func(distance int) int {
		return sort.Search(len(members), func(i int) bool { return int(members[i].distance) >= distance })
	}
	return members[from(least):from(most+1)]
}

// skipFar returns others from the first whose marks allow a match with m.
func (m member) skipFar(others []member, limit int) []member {
	for i := range others {
		if bits.OnesCount64(m.low^others[i].low)+bits.OnesCount64(m.high^others[i].high) <= limit {
			return others[i:]
		}
	}
	return nil
}

func (ix *Index) matchesAny(m member, others []member, limit int) bool {
	for ; len(others) > 0; others = m.skipFar(others[1:], limit) {
		if ix.differing(m.row, others[0].row) <= limit {
			return true
		}
	}
	return false
}

// measure picks a pivot among the members, and sorts them by their distance from it.
func (ix *Index) measure(members []member) {
	pivot := ix.row(int(ix.central(members)))
	for i := range members {
		var marks [2]uint64
		distance, values := 0, ix.row(int(members[i].row))
		for first := 0; first < len(values); first += 64 {
			word := unequal(values[first:min(first+64, len(values))], pivot[first:])
			marks[first/64%2] |= word
			distance += bits.OnesCount64(word)
		}
		members[i] = member{members[i].row, uint32(distance), marks[0], marks[1]}
	}
	slices.SortFunc(members, func(a, b member) int { return cmp.Compare(a.distance, b.distance) })
}

// unequal returns a bit for each of up to 64 components, set if they differ.
func unequal(a, b []uint32) (word uint64) {
	b = b[:len(a)]
	for i, x := range a {
		word = word<<1 | -uint64(x^b[i])>>63
	}
	return word
}

// central returns the row of a sample that is nearest to the others. It makes at most
// one comparison a member.
func (ix *Index) central(members []member) (row uint32) {
	n := min(int(math.Sqrt(float64(len(members)))), pivotSample)
	step, least := len(members)/n, math.MaxInt
	for i := range n {
		sum := 0
		for j := range n {
			sum += ix.differing(members[i*step].row, members[j*step].row)
		}
		if sum < least {
			row, least = members[i*step].row, sum
		}
	}
	return row
}
