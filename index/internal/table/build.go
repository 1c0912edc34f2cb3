package table

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// Build makes one table of each shape, and calls built, if not nil, after each. Those
// calls do not overlap. Beyond the set itself it needs two bytes a posting of one
// table, or an eighth of the arena. Its only error is the context's.
func Build(ctx context.Context, in Input, shapes []Shape, filtered bool, workers int, built func()) (*Set, error) {
	var buckets int64
	for _, shape := range shapes {
		buckets += shape.DirectoryLen()
	}
	s := &Set{
		Shapes:    slices.Clone(shapes),
		Postings:  in.Postings,
		Filtered:  filtered,
		Directory: memory.Make[Bucket](int(buckets)),
		Arena:     memory.Make[uint32](int(ArenaLen(len(shapes), in.Postings, filtered))),
	}
	s.Attach()
	if err := cmp.Or(memory.Populate(ctx, workers, s.Arena), memory.Populate(ctx, workers, s.Directory)); err != nil {
		return nil, err
	}
	var reporting sync.Mutex
	sorters := make([]*sorter, s.teams(in, workers))
	for first := 0; first < len(shapes); {
		// The last few tables go to fewer and larger teams.
		teams := min(len(sorters), len(shapes)-first)
		tables := (len(shapes) - first) / teams * teams
		err := parallel.For(ctx, teams, tables, func(team, i int) {
			if sorters[team] == nil {
				sorters[team] = newSorter(in, filtered)
			}
			if s.fill(ctx, sorters[team].staff((workers+team)/teams), first+i) == nil && built != nil {
				reporting.Lock()
				defer reporting.Unlock()
				built()
			}
		})
		if err != nil {
			return nil, err
		}
		first += tables
	}
	s.Attach()
	return s, ctx.Err()
}

// teams returns how many tables to build at once. The workers on one table wait for
// each other three times, which costs little only where each has many rows. But
// every team needs a sorter.
func (s *Set) teams(in Input, workers int) int {
	const manyRows = 4 << 20
	if !in.AnyOrder {
		return 1
	}
	return max(min(workers/max(in.Rows/manyRows, 1), len(s.Shapes)*postingWords(s.Filtered)/4), 1)
}

// fill builds one table. If its keys crowd a stretch of the directory, it halves
// the slots and tries again. That ends, at the latest, at ten slots a bucket.
func (s *Set) fill(ctx context.Context, sorter *sorter, table int) error {
	at, shape := s.places[table], &s.Shapes[table]
	stride := int(shape.Buckets) + spareBuckets
	for ; ; shape.SlotBits-- {
		var crowded atomic.Bool
		err := sorter.sort(ctx, s.Arena[at.firstWord:], table, *shape, func(_, partition int, runs []run) {
			if !enter(s.Directory[int(at.firstBucket)+partition*stride:][:stride], runs, partition, *shape) {
				crowded.Store(true)
			}
		})
		if err != nil || !crowded.Load() {
			return err
		}
	}
}

// enter writes the buckets of a partition, and reports whether its runs fit.
func enter(buckets []Bucket, runs []run, partition int, shape Shape) bool {
	localBits := (shape.SlotBits - shape.PartitionBits) & 31
	firstSlot := uint32(partition) << localBits
	slotsPerBucket := uint64(1) << (localBits + 32) / uint64(shape.Buckets) // in units of 2^-32
	homeSlot := func(bucket uint64) uint32 { return uint32(bucket * slotsPerBucket >> 32) }
	for b := range buckets {
		t := uint16(firstSlot+homeSlot(uint64(b))+tagReach) & tagMask
		buckets[b] = Bucket{Tags: [bucketEntries]uint16{t, t, t, t, t, t, t, t, t, t}}
	}
	next, last := uint64(0), uint64(len(buckets)*bucketEntries-1)
	for _, r := range runs {
		next = max(next, uint64(r.slot)*uint64(shape.Buckets)>>localBits*bucketEntries)
		b, i := next/bucketEntries, next%bucketEntries
		if next >= last || homeSlot(b) > r.slot+tagReach {
			return false
		}
		bucket := &buckets[b]
		bucket.Tags[i] = uint16(firstSlot+r.slot) & tagMask
		bucket.Starts[i], bucket.Starts[i+1] = r.start, r.end
		next++
	}
	return true
}
