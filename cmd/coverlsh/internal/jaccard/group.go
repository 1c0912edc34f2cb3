package jaccard

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// A group is texts that links connect. Its members are numbered from 0, in order of text.
type group struct {
	start    uint32 // its first slot
	isVaried bool   // not all are twins, so they have sets
	members  []member
}

// firstFrom returns the number of the first member that is a given text or a later one.
func (g *group) firstFrom(text uint32) uint32 {
	i, _ := slices.BinarySearchFunc(g.members, text, func(m member, text uint32) int { return cmp.Compare(m.text, text) })
	return uint32(i)
}

// A pool is the members of a group among which matches are sought. Those are open, and the others
// closed. Any number of seekers may use a pool at once, but it changes only while none does.
type pool struct {
	*group
	workers  int // for an index
	isClosed []bool
	open     []uint32 // ascending; with some closed ones until the next sweep, which an index makes needless
	closed   int      // how many of those

	wasted   atomic.Int64 // the comparisons that found no match
	indexing sync.Once
	index    *index
	err      error // of the indexing
}

// newPool returns a pool in which the members from first to end are open.
func newPool(g *group, first, end uint32, workers int) *pool {
	p := &pool{group: g, workers: workers, isClosed: make([]bool, len(g.members)), open: make([]uint32, 0, end-first)}
	for m := range uint32(len(g.members)) {
		p.isClosed[m] = m < first || m >= end
		if !p.isClosed[m] {
			p.open = append(p.open, m)
		}
	}
	return p
}

func (p *pool) close(m uint32) {
	p.isClosed[m] = true
	p.closed++
}

// sweep removes closed members from where the seekers would meet them again.
func (p *pool) sweep(seekers []seeker) {
	if p.index != nil {
		for i := range seekers {
			p.index.sweep(&seekers[i].probe, p.isClosed)
		}
	} else if p.closed*sweepShare > len(p.open) {
		p.open = slices.DeleteFunc(p.open, func(m uint32) bool { return p.isClosed[m] })
		p.closed = 0
	}
}

// A list is swept once one in sweepShare of it is closed.
const sweepShare = 8

// A hit is a member that matches.
type hit struct {
	member     uint32
	similarity float64
}

// A seeker is one goroutine's means to find matches.
type seeker struct {
	*join
	table  setTable
	buffer []uint64
	probe  probe
}

func (j *join) newSeekers() []seeker {
	seekers := make([]seeker, j.opts.Workers)
	for i := range seekers {
		seekers[i].join = j
	}
	return seekers
}

// matches returns the open members from a given one on that match the asker, in order. It leaves out the asker.
func (s *seeker) matches(ctx context.Context, p *pool, asker, from uint32) ([]hit, error) {
	candidates, err := s.candidates(ctx, p, asker, from)
	if err != nil {
		return nil, err
	}
	var hits []hit
	var wasted int64
	a := &p.members[asker]
	isLoaded := false
	for i, candidate := range candidates {
		if candidate == asker || p.isClosed[candidate] {
			continue
		}
		if i%checkMembers == checkMembers-1 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		b := &p.members[candidate]
		if a.original == b.original {
			hits = append(hits, hit{candidate, 1})
			continue
		}
		least := s.bounds.leastOverlap(a.set.size, b.set.size)
		if least > int(min(a.set.size, b.set.size)) {
			wasted++
			continue
		}
		if !isLoaded {
			set, err := s.store.load(a.set, &s.buffer)
			if err != nil {
				return nil, err
			}
			s.table.hold(set)
			isLoaded = true
		}
		set, err := s.store.load(b.set, &s.buffer)
		if err != nil {
			return nil, err
		}
		shared := s.table.overlap(set, least)
		similarity := float64(shared) / (float64(a.set.size) + float64(b.set.size) - float64(shared))
		if similarity >= s.opts.Threshold {
			hits = append(hits, hit{candidate, similarity})
		} else {
			wasted++
		}
	}
	p.wasted.Add(wasted)
	return hits, nil
}

// checkMembers is how many members are handled between two looks at the context.
const checkMembers = 256

// candidates returns, in order, some members from a given one on, among which are all open matches of the asker.
func (s *seeker) candidates(ctx context.Context, p *pool, asker, from uint32) ([]uint32, error) {
	tuning := &s.opts.tuning
	size := len(p.members)
	if !p.isVaried || size <= tuning.smallGroup || p.wasted.Load() < int64(tuning.patience)*int64(size) {
		first, _ := slices.BinarySearch(p.open, from)
		return p.open[first:], nil
	}
	p.indexing.Do(func() { p.index, p.err = s.newIndex(ctx, p) })
	if p.err != nil {
		return nil, p.err
	}
	return p.index.candidates(&s.probe, p.isClosed, asker, from), nil
}
