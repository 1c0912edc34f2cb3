package minhash

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// A linker connects the rows of a bucket that match, without trying every pair.
//
// It grows one group at a time, breadth first: each row that joins is tried against
// the rest, those in no group yet. So any two rows are either tried or known to be
// connected.
//
// Rows are measured from a pivot, a signature typical of the bucket, and kept nearest
// first. Those near the pivot match the most others, so the first few leave of a family
// of near copies only its strays. Two rows differ in at least as many components as
// their distances do, and as their marks have unequal bits. So the rest is narrowed by
// bisection and by a Hamming scan, with no look at the signatures.
type linker struct {
	rest    []member
	marks   []marks // one for each of rest
	gone    int     // how many of rest have joined a group, and wait for a sweep
	joined  []joiner
	matches []kernels.Match
	pivot   []uint32
	leads   []int // of each component of the pivot, in a vote
}

// A member is a row and its distance from the pivot.
type member struct {
	row, distance uint32
	isGone        bool
}

// marks has a bit for each component in which a row differs from the pivot. In a
// larger signature, several components share a bit.
type marks [2]uint64

type joiner struct {
	member
	marks marks
}

const (
	// The pivot is chosen from at most pivotSample rows.
	pivotSample = 256
	// Measuring costs about as much as largeGroup scans, so a new pivot follows only a
	// group of that size.
	largeGroup = 256
	// The rest is swept once one in sweepShare of it is gone.
	sweepShare = 8
)

func (l *linker) link(ctx context.Context, c *clustering, bucket []entry) {
	if c.linkToFirst(bucket) {
		return
	}
	rest := memory.Resize(l.rest, len(bucket))
	for i, e := range bucket {
		rest[i] = member{row: e.row()}
	}
	l.rest, l.gone, l.joined = rest, 0, slices.Grow(l.joined[:0], len(bucket))
	for isStale := true; len(l.rest)-l.gone > 1 && ctx.Err() == nil; isStale = len(l.joined) >= largeGroup {
		if l.joined = l.joined[:0]; isStale {
			l.measure(c.batch)
			// Other bands may have connected most of the pivot's group already.
			root := c.Root(l.rest[0].row)
			for i, m := range l.rest {
				if i == 0 || c.Root(m.row) == root {
					l.take(i)
				}
			}
		} else {
			l.take(slices.IndexFunc(l.rest, func(m member) bool { return !m.isGone }))
		}
		l.grow(ctx, c)
	}
}

// linkToFirst connects the rows of a bucket to its first while they match it, and reports whether all are connected.
// So rows that all match each other take one comparison each, in the first band that they share.
func (c *clustering) linkToFirst(bucket []entry) bool {
	first := bucket[0].row()
	root := c.Root(first)
	for _, e := range bucket[1:] {
		if c.Root(e.row()) == root {
			continue
		}
		if !c.matches(first, e.row()) {
			return false
		}
		c.Connect(first, e.row())
		root = c.Root(first)
	}
	return true
}

// take moves a member from the rest to the group. It leaves marks that few scans find.
func (l *linker) take(i int) {
	l.joined = append(l.joined, joiner{l.rest[i], l.marks[i]})
	l.rest[i].isGone, l.marks[i] = true, marks{math.MaxUint64, math.MaxUint64}
	l.gone++
}

func (l *linker) sweep() {
	kept := 0
	for i, m := range l.rest {
		if !m.isGone {
			l.rest[kept], l.marks[kept] = m, l.marks[i]
			kept++
		}
	}
	l.rest, l.marks, l.gone = l.rest[:kept], l.marks[:kept], 0
}

// grow takes all of the rest that the group reaches.
func (l *linker) grow(ctx context.Context, c *clustering) {
	limit := c.limit
	from := func(distance int) int {
		return sort.Search(len(l.rest), func(i int) bool { return int(l.rest[i].distance) >= distance })
	}
	for next := 0; next < len(l.joined) && l.gone < len(l.rest) && ctx.Err() == nil; next++ {
		if l.gone*sweepShare > len(l.rest) {
			l.sweep()
		}
		j := &l.joined[next]
		first, end := from(int(j.distance)-limit), from(int(j.distance)+limit+1)
		l.matches = kernels.Within(l.matches[:0], j.marks[:], memory.View[uint64](memory.Bytes(l.marks[first:end])), limit)
		for _, match := range l.matches {
			m := l.rest[first+match.Row]
			if !m.isGone && (c.Root(m.row) == c.Root(j.row) || c.matches(j.row, m.row)) {
				c.Connect(j.row, m.row)
				l.take(first + match.Row)
			}
		}
	}
}

// measure picks a pivot among the rest, and sorts them by their distance from it.
func (l *linker) measure(b *batch) {
	l.rest, l.gone = slices.DeleteFunc(l.rest, func(m member) bool { return m.isGone }), 0
	l.choosePivot(b)
	measured := l.joined[:len(l.rest)] // free between groups
	for i, m := range l.rest {
		j, values := joiner{member: member{row: m.row}}, b.row(int(m.row))
		for first := 0; first < len(values); first += 64 {
			word := unequal(values[first:min(first+64, len(values))], l.pivot[first:])
			j.marks[first/64%2] |= word
			j.distance += uint32(bits.OnesCount64(word))
		}
		measured[i] = j
	}
	slices.SortFunc(measured, func(a, b joiner) int { return cmp.Compare(a.distance, b.distance) })
	l.marks = memory.Resize(l.marks, len(measured))
	for i, j := range measured {
		l.rest[i], l.marks[i] = j.member, j.marks
	}
}

// unequal returns a bit for each of up to 64 components, set if they differ.
func unequal(a, b []uint32) (word uint64) {
	b = b[:len(a)]
	for i, x := range a {
		word = word<<1 | -uint64(x^b[i])>>63
	}
	return word
}

// choosePivot finds the most central row of a sample, with at most one comparison a
// member. The nearer of the sample then vote on each component, which undoes that
// row's own edits and comes close to the template of a family.
func (l *linker) choosePivot(b *batch) {
	n := min(int(math.Sqrt(float64(len(l.rest)))), pivotSample)
	sample := func(i int) uint32 { return l.rest[i*(len(l.rest)/n)].row }
	central, least := uint32(0), math.MaxInt
	for i := range n {
		sum := 0
		for j := range n {
			sum += b.differing(sample(i), sample(j))
		}
		if sum < least {
			central, least = sample(i), sum
		}
	}
	l.pivot, l.leads = memory.Resize(l.pivot, b.params.Size), memory.Resize(l.leads, b.params.Size)
	clear(l.leads)
	for i := range n {
		if b.differing(central, sample(i))*n > least {
			continue
		}
		for k, value := range b.row(int(sample(i))) { // Boyer and Moore's majority vote
			if l.leads[k] == 0 || l.pivot[k] == value {
				l.pivot[k] = value
				l.leads[k]++
			} else {
				l.leads[k]--
			}
		}
	}
}
