package segment

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/index/internal/layout"
	"github.com/coverlsh/coverlsh/index/internal/verify"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// BatchQueries is the most queries in one call on a Batch.
const BatchQueries = 64

const (
	// The pipeline takes queries in groups of about groupProbes probes, and at most
	// maxGroup queries. A query with more probes keeps the memory system busy by itself.
	groupProbes, maxGroup = 64, 4
	// sharedRows is how many codes are scanned at a time for all queries, which
	// bounds their lists to 1 MiB even if all match.
	sharedRows = 1024
	// Below fewQueries, a shared scan would leave most vector lanes empty.
	fewQueries = 4
	// sharedK bounds the lists of a shared scan for the nearest codes, likewise.
	sharedK = 1024
)

// A Batch is the scratch space for many queries at a time.
type Batch struct {
	queries  [BatchQueries]Query
	sketches []uint64
	lists    [][]kernels.Match
	// The queries that gave up on the tables, and wait to share a scan.
	postponed []int
	codes     []uint64
}

// Reset forgets the postponed queries.
func (b *Batch) Reset() { b.postponed, b.codes = b.postponed[:0], b.codes[:0] }

// Postpone keeps a query for a shared scan.
func (b *Batch) Postpone(query int, code []uint64) {
	b.postponed, b.codes = append(b.postponed, query), append(b.codes, code...)
}

// An Emit takes the sorted hits of one query of a batch.
type Emit func(query int, hits []verify.Hit)

// WithinBatch emits what Within would return for each of queries, in any order.
func (s *Segment) WithinBatch(b *Batch, queries []uint64, radius int, emit Emit) {
	n := len(queries) / s.words
	// A scan is cheaper here than for one query, but only if several share it.
	allowance := max(s.costs.ScanShared, s.costs.Scan/float64(n))
	schedule := s.schedule(radius, s.costs.Scan)
	if schedule != nil && !s.Forced {
		if _, cost := s.estimate(schedule); cost > allowance {
			schedule = nil
		}
	}
	if schedule == nil {
		b.Scan(queries, s.Codes, s.words, radius, emit)
		return
	}
	b.Reset()
	if group := min(groupProbes/schedule.Probes, maxGroup); group > 0 {
		s.pipeline(b, queries, radius, group, schedule, emit)
	} else {
		for i := range n {
			code := queries[i*s.words:][:s.words]
			if hits, ok := s.Probe(&b.queries[0], code, radius, s.costs.Scan); ok {
				emit(i, hits)
			} else {
				b.Postpone(i, code)
			}
		}
	}
	b.Scan(b.codes, s.Codes, s.words, radius, func(query int, hits []verify.Hit) { emit(b.postponed[query], hits) })
}

// pipeline keeps each stage a group of queries behind the one before, so that what a
// stage prefetches arrives while the others work. A prefetch that misses the TLB stalls
// the core, so those of all stages go out together and stall it once.
func (s *Segment) pipeline(b *Batch, queries []uint64, radius, group int, schedule *layout.Schedule, emit Emit) {
	const stages = 4
	n, allowance := len(queries)/s.words, s.raise(s.costs.Scan)
	b.sketches = memory.Resize(b.sketches, n*schedule.Tables)
	s.Layout.Sketches.Each(b.sketches, queries, schedule.Tables)
	var ok [BatchQueries]bool
	// A few states go round, to stay in the L1 cache.
	last := 1<<bits.Len(uint(stages*group-1)) - 1
	for first := 0; first < n+(stages-1)*group; first += group {
		// The queries in a stage are those from its mark up to the mark of the one before.
		mark := func(stage int) int { return min(max(first-stage*group, 0), n) }
		end, aiming, locating, collecting, finishing := mark(-1), mark(0), mark(1), mark(2), mark(3)
		for i := collecting; i < locating; i++ {
			ok[i] = ok[i] && s.collect(&b.queries[i&last], allowance)
		}
		for i := aiming; i < end; i++ {
			q := &b.queries[i&last]
			q.probes = memory.Resize(q.probes, schedule.Probes)
			s.aim(q, q.probes, b.sketches[i*schedule.Tables:], schedule.Sweeps)
		}
		for i := locating; i < aiming; i++ {
			q := &b.queries[i&last]
			q.probes, q.postings = s.Tables.LocateOnly(q.probes)
			ok[i] = s.runCost(q) <= allowance
		}

		for i := locating; i < aiming; i++ {
			s.Tables.PrefetchRuns(b.queries[i&last].probes)
		}
		for i := aiming; i < end; i++ {
			s.Tables.PrefetchBuckets(b.queries[i&last].probes)
		}
		for i := collecting; i < locating; i++ {
			s.prefetchCandidates(&b.queries[i&last])
		}

		for i := finishing; i < collecting; i++ {
			code := queries[i*s.words:][:s.words]
			var hits []verify.Hit
			if ok[i] {
				hits, ok[i] = s.finish(&b.queries[i&last], code, radius, allowance)
			}
			if ok[i] {
				emit(i, hits)
			} else {
				b.Postpone(i, code)
			}
		}
	}
}

// Scan emits what Query.Scan would return for each of queries.
func (b *Batch) Scan(queries, codes []uint64, words, radius int, emit Emit) {
	n := len(queries) / words
	if n < fewQueries {
		for i := range n {
			emit(i, b.queries[0].Scan(queries[i*words:][:words], codes, radius))
		}
		return
	}
	for i := range n {
		b.queries[i].hits = b.queries[i].hits[:0]
	}
	for first := 0; first*words < len(codes); first += sharedRows {
		b.lists = kernels.WithinBatch(b.lists, queries, codes[first*words:min((first+sharedRows)*words, len(codes))], words, radius)
		for i, list := range b.lists {
			for _, m := range list {
				b.queries[i].hits = append(b.queries[i].hits, verify.NewHit(first+m.Row, m.Distance))
			}
		}
	}
	for i := range n {
		b.queries[i].sortByDistance()
		emit(i, b.queries[i].hits)
	}
}

// ScanNearest emits the k nearest of codes, which are at least k, for each
// postponed query.
func (b *Batch) ScanNearest(codes []uint64, words, k int, emit Emit) {
	q := &b.queries[0]
	if len(b.postponed) < fewQueries || k > sharedK {
		for i, query := range b.postponed {
			emit(query, q.ScanNearest(b.codes[i*words:][:words], codes, k, 64*words, nil))
		}
		return
	}
	b.lists = kernels.NearestBatch(b.lists, b.codes, codes, words, k)
	for i, query := range b.postponed {
		q.hits = q.hits[:0]
		for _, m := range b.lists[i] {
			q.hits = append(q.hits, verify.NewHit(m.Row, m.Distance))
		}
		emit(query, q.hits)
	}
}
