package jaccard

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
)

// A group is texts that links connect. Its members are numbered from 0, in order of text.
type group struct {
	start      uint32       // its first slot
	isVaried   bool         // not all are twins, so they have sets
	isFinished bool         // during the second pass
	unread     atomic.Int32 // the sets that the second pass has yet to read
	members    []member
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

	waste      atomic.Int64 // how many more comparisons have failed than found a match
	wantsIndex atomic.Bool
	indexing   sync.Once
	index      *index
	err        error // of the indexing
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
	held   *member // whose set the table holds, or nil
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
	if credit := s.credit(p); credit >= 0 {
		first, _ := slices.BinarySearch(p.open, from)
		hits, waste, err := s.compare(ctx, p, asker, p.open[first:], credit)
		if err != nil {
			return nil, err
		}
		if waste <= credit {
			p.waste.Add(waste)
			return hits, nil
		}
		p.wantsIndex.Store(true)
	}
	p.indexing.Do(func() { p.index, p.err = s.newIndex(ctx, p) })
	if p.err != nil {
		return nil, p.err
	}
	hits, _, err := s.compare(ctx, p, asker, p.index.candidates(&s.probe, p.isClosed, asker, from), math.MaxInt64)
	return hits, err
}

// credit returns the waste that a pool may still have before it gets an index. It is negative if it needs one.
func (s *seeker) credit(p *pool) int64 {
	tuning := &s.opts.tuning
	switch {
	case len(p.members) <= tuning.smallGroup || !p.isVaried:
		return math.MaxInt64
	case p.wantsIndex.Load():
		return -1
	}
	return int64(tuning.patience+len(p.members)/8) - p.waste.Load()
}

// checkMembers is how many members are handled between two looks at the context.
const checkMembers = 256

// compare returns those of some candidates that are open and match the asker. The waste is how many more
// did not match than did. It gives up once that exceeds the credit.
func (s *seeker) compare(ctx context.Context, p *pool, asker uint32, candidates []uint32, credit int64) (hits []hit, waste int64, err error) {
	for i, candidate := range candidates {
		if candidate == asker || p.isClosed[candidate] {
			continue
		}
		if i%checkMembers == checkMembers-1 && ctx.Err() != nil {
			return nil, 0, ctx.Err()
		}
		similarity, err := s.similarity(&p.members[asker], &p.members[candidate])
		if err != nil {
			return nil, 0, err
		}
		if similarity >= s.opts.Threshold {
			hits = append(hits, hit{candidate, similarity})
			waste--
			continue
		}
		waste++
		if waste > credit {
			break
		}
	}
	return hits, waste, nil
}

// similarity returns that of the asker and another member, or 0 if it is clear that they do not match.
func (s *seeker) similarity(asker, other *member) (float64, error) {
	if asker.original == other.original {
		return 1, nil
	}
	least := s.bounds.leastOverlap(asker.set.size, other.set.size)
	if least > int(min(asker.set.size, other.set.size)) {
		return 0, nil
	}
	if s.held == other {
		asker, other = other, asker
	}
	if s.held != asker {
		set, err := s.store.load(asker.set, &s.buffer)
		if err != nil {
			return 0, err
		}
		s.table.hold(set)
		s.held = asker
	}
	set, err := s.store.load(other.set, &s.buffer)
	if err != nil {
		return 0, err
	}
	shared := float64(s.table.overlap(set, least))
	return shared / (float64(asker.set.size) + float64(other.set.size) - shared), nil
}
