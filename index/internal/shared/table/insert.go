package table

import (
	"sync/atomic"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// noBucket stands for the head of a posting that its home has refused. No bucket starts at an odd word.
const noBucket = 1

// Insert adds a row to all tables, given its sketch for each, while readers may be at work. It returns
// the steps of the row's homes together, which is how many further buckets a lookup of it reads.
func (g *Growing) Insert(sketches []uint64, row int) (steps int) {
	g.heads = memory.Resize(g.heads, len(g.shelves))
	heads, arena := g.heads, g.Arena
	for i := range heads {
		heads[i] = g.shelves[i].home(sketches[i])
	}
	PrefetchRows(arena, 1, heads)
	for i, head := range heads {
		s := &g.shelves[i]
		if g.isFull(s, head) {
			home := head
			head = g.spill(s, home)
			heads[i] = head
			steps += int(arena[home] >> stepsShift)
		}
		if head != noBucket {
			g.write(head, sketches[i], row)
		}
	}
	// An atomic store waits for all stores before it. In a loop of their own, their misses overlap.
	for _, head := range heads {
		if head != noBucket {
			atomic.StoreUint32(&arena[head], arena[head]+1)
		}
	}
	return steps
}

// Fill adds consecutive rows to one table, given their sketches for it. No reader may be at work.
//
// It goes in rounds. Each fetches a bucket for every posting that is left, and then tries them all, so
// that neither the misses nor the guesses at which buckets are full hold up the next posting.
func (g *Growing) Fill(table int, sketches []uint64, firstRow int) {
	s := &g.shelves[table]
	g.heads = memory.Resize(g.heads, len(sketches))
	g.waiting = memory.Resize(g.waiting, len(sketches))
	heads, waiting := g.heads, g.waiting
	for i, sketch := range sketches {
		heads[i] = s.home(sketch)
		waiting[i] = uint32(i)
	}
	for len(waiting) > 0 {
		g.fetch(heads)
		left := g.tryBuckets(s, heads, waiting, sketches, firstRow)
		heads, waiting = g.nextBuckets(s, heads[:left], waiting[:left], sketches)
	}
}

// fetch brings some heads into the cache. It reads them, since a processor may drop so many prefetches,
// and in a loop without stores, which a read would have to wait for.
//
//go:noinline
func (g *Growing) fetch(heads []uint32) (unused uint32) {
	arena := g.Arena
	for _, head := range heads {
		unused += arena[head]
	}
	return unused
}

// tryBuckets writes the posting of each waiting sketch in the bucket at the same place of heads. It
// moves those whose buckets are full to the front of both lists, and returns their number.
func (g *Growing) tryBuckets(s *shelf, heads, waiting []uint32, sketches []uint64, firstRow int) (left int) {
	arena, places := g.Arena, uint32(s.words-1)
	wordMask, rows := g.filterMask, uint(g.rows)
	for i, head := range heads {
		which := waiting[i]
		held := arena[head]
		word := uint32(sketches[which]>>32) & wordMask
		row := uint32(firstRow) + which
		// A posting without a place is written over the head, which is then restored.
		fits := (held&postingsMask - places) >> 31
		at := uint(head + (held&postingsMask+1)*fits)
		if rows == 0 {
			arena[at] = word | row
		} else {
			arena[at] = word
			arena[at+rows] = row
		}
		arena[head] = held + fits
		heads[left] = head
		waiting[left] = which
		left += int(1 - fits)
	}
	return left
}

// nextBuckets moves the waiting sketches on from the full buckets that they have tried. It drops
// those whose homes have given up.
func (g *Growing) nextBuckets(s *shelf, heads, waiting []uint32, sketches []uint64) (nextHeads, stillWaiting []uint32) {
	kept := 0
	for i, tried := range heads {
		home := s.home(sketches[waiting[i]])
		steps := g.Arena[home] >> stepsShift
		// If another posting has taken the home further meanwhile, this one follows it.
		next := g.spillBucket(s, home, steps)
		if steps == 0 || (next == tried && steps < maxSteps) {
			steps++
			next = g.spillBucket(s, home, steps)
			g.Arena[home] += 1 << stepsShift
		}
		if steps < maxSteps {
			heads[kept] = next
			waiting[kept] = waiting[i]
			kept++
		}
	}
	return heads[:kept], waiting[:kept]
}

func (g *Growing) isFull(s *shelf, head uint32) bool {
	return uint64(g.Arena[head]&postingsMask) == s.words-1
}

// spill returns the head of the first bucket with a free place in the sequence of a full home, and
// counts the steps to it. It returns noBucket once the home has given up.
func (g *Growing) spill(s *shelf, home uint32) (head uint32) {
	before := g.Arena[home] >> stepsShift
	steps := max(before, 1)
	for ; steps < maxSteps; steps++ {
		head = g.spillBucket(s, home, steps)
		if !g.isFull(s, head) {
			break
		}
	}
	if steps != before {
		atomic.StoreUint32(&g.Arena[home], steps<<stepsShift|uint32(s.words-1))
	}
	if steps == maxSteps {
		return noBucket
	}
	return head
}

// write puts a posting in the first free place of a bucket, where no reader looks yet.
func (g *Growing) write(head uint32, sketch uint64, row int) {
	at := uint(head) + 1 + uint(g.Arena[head]&postingsMask)
	word := uint32(sketch >> 32)
	if g.Wide {
		g.Arena[at] = word
		g.Arena[at+uint(g.rows)] = uint32(row)
	} else {
		g.Arena[at] = word&g.filterMask | uint32(row)
	}
}
