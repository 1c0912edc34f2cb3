package table

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// blockRows is how many entries are made at a time: they stay in the L1 cache.
const blockRows = 1024

// An Input supplies the postings of a set.
type Input struct {
	Rows int
	// Entries fills dst for the rows from first on: the key in the low half of
	// each word and the filter word in the high half. It is called twice for each
	// row of each table, from several goroutines, and must repeat itself.
	Entries func(dst []uint64, table, first int)
	// Skip, if not nil, has a set bit for each row to leave out.
	Skip []uint64
	// Postings is Rows less those that are skipped.
	Postings int
	// AnyOrder lets Build work on several tables at once. Without it, each table is
	// done before the first call for the next.
	AnyOrder bool
}

// A sorter groups one table's postings by slot, in three passes: count each
// partition, scatter the postings to their partitions, and sort each partition
// where it lies. Every pass is stable, so the rows of a run ascend and the result
// is the same for any number of workers.
type sorter struct {
	Input
	filtered bool
	slots    []uint16 // of each scattered posting, within its partition
	workers  []sortWorker
}

type sortWorker struct {
	entries   [blockRows]uint64
	rows      [blockRows]uint32
	cursors   []uint32 // by partition, for this worker's share of the rows
	scattered int      // postings since the last prefetch
	tallies   []tally  // by slot within a partition
	runs      []run
	words     []uint32 // a copy of the partition being sorted
}

type tally struct{ count, next uint32 }

// A run is the postings from start up to end, of a slot within its partition.
type run struct{ slot, start, end uint32 }

func newSorter(in Input, filtered bool) *sorter {
	return &sorter{Input: in, filtered: filtered}
}

// staff sets the most workers that the sorter may use, and returns it.
func (s *sorter) staff(workers int) *sorter {
	const rowsPerWorker = 16 << 10 // fewer do not repay a goroutine
	workers = max(min(workers, s.Rows/rowsPerWorker), 1)
	s.workers = slices.Grow(s.workers[:0], workers)[:workers]
	return s
}

// sort fills words with the runs of a table, and passes each partition's runs to
// done on the worker that sorted it.
func (s *sorter) sort(ctx context.Context, words []uint32, table int, shape Shape, done func(worker, partition int, runs []run)) error {
	if s.slots == nil {
		s.slots = memory.Make[uint16](s.Postings)
		if err := memory.Populate(ctx, len(s.workers), s.slots); err != nil {
			return err
		}
	}
	partitions := 1 << shape.PartitionBits
	for i := range s.workers {
		w := &s.workers[i]
		w.cursors = memory.Resize(w.cursors, partitions)
		clear(w.cursors)
	}
	err := s.eachBlock(ctx, table, func(w *sortWorker, entries []uint64, _ []uint32) {
		countBlock(w.cursors, entries, shape)
	})
	if err != nil {
		return err
	}
	starts := make([]uint32, partitions+1)
	for p := range partitions {
		at := starts[p]
		for i := range s.workers {
			cursor := &s.workers[i].cursors[p]
			*cursor, at = at, at+*cursor
		}
		starts[p+1] = at
	}
	err = s.eachBlock(ctx, table, func(w *sortWorker, entries []uint64, rows []uint32) {
		// A store that misses the cache holds up all later ones, and there are too many
		// streams for the hardware to follow. Between prefetches each moves about a line.
		if w.scattered += len(entries); w.scattered >= 8*partitions {
			w.scattered = 0
			s.prefetchAhead(words, w.cursors)
		}
		scatterBlock(words, s.slots, w.cursors, entries, rows, shape, s.filtered)
	})
	if err != nil {
		return err
	}
	return parallel.For(ctx, len(s.workers), partitions, func(worker, p int) {
		w := &s.workers[worker]
		slots := s.slots[starts[p]:starts[p+1]]
		w.tally(slots, 1<<(shape.SlotBits-shape.PartitionBits), starts[p])
		w.arrange(words[int(starts[p])*postingWords(s.filtered):], slots, s.filtered)
		done(worker, p, w.runs)
	})
}

func (s *sorter) prefetchAhead(words, cursors []uint32) {
	const lineWords, lineSlots = 16, 32
	for _, ahead := range [...]int{2 * lineWords, 3 * lineWords} {
		PrefetchRows(words[min(ahead, len(words)-1):], postingWords(s.filtered), cursors)
	}
	PrefetchRows(s.slots[min(lineSlots, len(s.slots)-1):], 1, cursors)
}

// eachBlock gives each sortWorker its own consecutive share of the rows, a block
// at a time, without the skipped ones.
func (s *sorter) eachBlock(ctx context.Context, table int, visit func(w *sortWorker, entries []uint64, rows []uint32)) error {
	blocks, shares := (s.Rows+blockRows-1)/blockRows, len(s.workers)
	return parallel.For(ctx, shares, shares, func(_, share int) {
		w := &s.workers[share]
		for b := blocks * share / shares; b < blocks*(share+1)/shares && ctx.Err() == nil; b++ {
			first := b * blockRows
			n := min(blockRows, s.Rows-first)
			s.Entries(w.entries[:n], table, first)
			n = w.number(first, n, s.Skip)
			visit(w, w.entries[:n], w.rows[:n])
		}
	})
}

// number gives a block's entries their rows, drops the skipped ones, and returns
// how many are left.
func (w *sortWorker) number(first, n int, skip []uint64) (kept int) {
	if skip == nil {
		for i := range w.rows[:n] {
			w.rows[i] = uint32(first + i)
		}
		return n
	}
	for i := 0; i < n; i += 64 {
		keep := ^skip[(first+i)>>6]
		for j, entry := range w.entries[i:min(i+64, n)] {
			at := uint(kept) % blockRows
			w.entries[at], w.rows[at] = entry, uint32(first+i+j)
			kept += int(keep & 1)
			keep >>= 1
		}
	}
	return kept
}

//go:noinline
func countBlock(counts []uint32, entries []uint64, shape Shape) {
	shift := (32 - shape.PartitionBits) & 63
	for _, entry := range entries {
		counts[uint64(hash(uint32(entry)))>>shift]++
	}
}

//go:noinline
func scatterBlock(words []uint32, slots []uint16, cursors []uint32, entries []uint64, rows []uint32, shape Shape, filtered bool) {
	shift, localBits := (32-shape.SlotBits)&63, (shape.SlotBits-shape.PartitionBits)&63
	local := uint64(1)<<localBits - 1
	rows = rows[:len(entries)]
	for i, entry := range entries {
		slot := uint64(hash(uint32(entry))) >> shift
		cursor := &cursors[slot>>localBits]
		at := int(*cursor)
		*cursor++
		slots[at] = uint16(slot & local)
		if filtered {
			words[2*at+1], words[2*at] = rows[i], uint32(entry>>32)
		} else {
			words[at] = rows[i]
		}
	}
}

// tally finds the runs of a partition whose first posting is the table's first-th.
func (w *sortWorker) tally(slots []uint16, slotCount int, first uint32) {
	w.tallies = memory.Resize(w.tallies, slotCount)
	tallies := w.tallies
	clear(tallies)
	for _, slot := range slots {
		tallies[slot].count++
	}
	// Whether a slot is empty cannot be predicted, so every slot writes a run and
	// only the others advance.
	runs := memory.Resize(w.runs, min(slotCount, len(slots))+1)
	n, at := 0, first
	for slot := range tallies {
		count := tallies[slot].count
		tallies[slot].next = at - first
		runs[n] = run{uint32(slot), at, at + count}
		at += count
		n += int((uint64(count) + 1<<32 - 1) >> 32)
	}
	w.runs = runs[:n]
}

// arrange moves the scattered postings at the start of words into their runs.
func (w *sortWorker) arrange(words []uint32, slots []uint16, filtered bool) {
	tallies := w.tallies
	w.words = append(w.words[:0], words[:len(slots)*postingWords(filtered)]...)
	scattered := w.words
	if !filtered {
		for i, slot := range slots {
			t := &tallies[slot]
			words[t.next] = scattered[i]
			t.next++
		}
		return
	}
	for _, r := range w.runs {
		tallies[r.slot].next *= 2
	}
	for i, slot := range slots {
		t := &tallies[slot]
		words[t.next+t.count], words[t.next] = scattered[2*i+1], scattered[2*i]
		t.next++
	}
}
