package table

import (
	"context"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// blockRows is how many entries are made at a time: they stay in the L1 cache.
const blockRows = 1024

// An Input supplies the postings of a set.
type Input struct {
	Rows int
	// Entries fills dst with the sketches of the rows from first on. It is called twice
	// for each row of each table, from several goroutines, and must repeat itself.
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
// where it lies. A partition is the slots with the same high bits. Every pass is stable,
// so the rows of a run ascend and the result is the same for any number of workers.
type sorter struct {
	Input
	format  Format
	slots   []uint16 // the low bits of each scattered posting's slot
	workers []sortWorker
}

type sortWorker struct {
	block
	cursors      []uint32 // by partition, for this worker's share of the rows
	scattered    int      // postings since the last prefetch
	starts, next []uint32 // by slot within a partition
	words        []uint32 // a copy of the partition being sorted
	runs         []Run    // for a Grouper
}

// A cut splits the bits of a slot into those of its partition and those within it.
type cut struct {
	slotMask  uint64
	localBits uint
}

func newCut(postings, slotBits int) cut {
	const (
		// Partitions of about 2^13 postings sort within the L1 and L2 caches. More
		// than 2^11 of them scatter slowly, so they grow only when slots demand it.
		partitionPostingBits, usualPartitionBits = 13, 11
		maxLocalBits                             = 16 // a slot within its partition is a uint16
	)
	partitionBits := min(max(bits.Len(uint(postings))-partitionPostingBits, 0), usualPartitionBits, slotBits)
	return cut{1<<slotBits - 1, uint(min(slotBits-partitionBits, maxLocalBits))}
}

func newSorter(in Input, wide bool) *sorter {
	return &sorter{Input: in, format: Format{in.Rows, wide}}
}

// staff sets the most workers that the sorter may use, and returns it.
func (s *sorter) staff(workers int) *sorter {
	const rowsPerWorker = 16 << 10 // fewer do not repay a goroutine
	workers = max(min(workers, s.Rows/rowsPerWorker), 1)
	s.workers = slices.Grow(s.workers[:0], workers)[:workers]
	return s
}

// sort fills words with the runs of a table. On the worker that sorted a partition, it
// passes to done the starts of its runs, and the end of the last.
func (s *sorter) sort(ctx context.Context, words []uint32, table, slotBits int, done func(worker, partition int, starts []uint32)) error {
	if s.slots == nil {
		s.slots = memory.Make[uint16](s.Postings)
		if err := memory.Populate(ctx, len(s.workers), s.slots); err != nil {
			return err
		}
	}
	cut := newCut(s.Postings, slotBits)
	partitions := int(cut.slotMask>>cut.localBits) + 1
	for i := range s.workers {
		w := &s.workers[i]
		w.cursors = memory.Resize(w.cursors, partitions)
		clear(w.cursors)
	}
	err := s.eachBlock(ctx, table, func(w *sortWorker) { w.count(w.cursors, cut) })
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
	err = s.eachBlock(ctx, table, func(w *sortWorker) {
		// A store that misses the cache holds up all later ones, and there are too many
		// streams for the hardware to follow. Between prefetches each moves about a line.
		if w.scattered += blockRows; w.scattered >= 8*partitions {
			w.scattered = 0
			s.prefetchAhead(words, w.cursors)
		}
		w.scatter(words, s.slots, w.cursors, cut, s.format)
	})
	if err != nil {
		return err
	}
	return parallel.For(ctx, len(s.workers), partitions, func(worker, p int) {
		w := &s.workers[worker]
		slots := s.slots[starts[p]:starts[p+1]]
		w.tally(slots, 1<<cut.localBits, starts[p])
		w.arrange(words, slots, s.format)
		done(worker, p, w.starts)
	})
}

func (s *sorter) prefetchAhead(words, cursors []uint32) {
	const lineSlots = 2 * lineWords
	for _, ahead := range [...]int{2 * lineWords, 3 * lineWords} {
		PrefetchRows(words[min(ahead, len(words)-1):], s.format.Words(), cursors)
	}
	PrefetchRows(s.slots[min(lineSlots, len(s.slots)-1):], 1, cursors)
}

// eachBlock gives each sortWorker its own consecutive share of the rows, a block at a time.
func (s *sorter) eachBlock(ctx context.Context, table int, visit func(w *sortWorker)) error {
	blocks, shares := (s.Rows+blockRows-1)/blockRows, len(s.workers)
	return parallel.For(ctx, shares, shares, func(_, share int) {
		w := &s.workers[share]
		for b := blocks * share / shares; b < blocks*(share+1)/shares && ctx.Err() == nil; b++ {
			w.load(&s.Input, table, b*blockRows)
			visit(w)
		}
	})
}

// A block is the sketches of some consecutive rows.
type block struct {
	entries [blockRows]uint64
	kept    [blockRows / 64]uint64 // a bit for each row that has a posting
	first   uint32
}

func (b *block) load(in *Input, table, first int) {
	n := min(blockRows, in.Rows-first)
	in.Entries(b.entries[:n], table, first)
	b.first = uint32(first)
	for i := range b.kept {
		if b.kept[i] = 1<<max(n-64*i, 0) - 1; in.Skip != nil && b.kept[i] != 0 {
			b.kept[i] &^= in.Skip[first/64+i]
		}
	}
}

func (b *block) count(counts []uint32, c cut) {
	for i, kept := range &b.kept {
		for ; kept != 0; kept &= kept - 1 {
			counts[b.entries[(64*i+bits.TrailingZeros64(kept))&(blockRows-1)]&c.slotMask>>(c.localBits&63)]++
		}
	}
}

func (b *block) scatter(words []uint32, slots []uint16, cursors []uint32, c cut, f Format) {
	filterMask := f.FilterMask()
	for i, kept := range &b.kept {
		for ; kept != 0; kept &= kept - 1 {
			row := uint32(64*i+bits.TrailingZeros64(kept)) % blockRows
			entry := b.entries[row]
			cursor := &cursors[entry&c.slotMask>>(c.localBits&63)]
			at := int(*cursor)
			*cursor++
			slots[at] = uint16(entry)
			if f.Wide {
				words[2*at+1], words[2*at] = b.first+row, uint32(entry>>32)
			} else {
				words[at] = uint32(entry>>32)&filterMask | (b.first + row)
			}
		}
	}
}

// tally finds the runs of a partition whose first posting is the table's first-th. It
// cuts the slots down to those within the partition.
func (w *sortWorker) tally(slots []uint16, slotCount int, first uint32) {
	w.starts = memory.Resize(w.starts, slotCount+1)
	counts := w.starts[1:]
	clear(counts)
	for i, slot := range slots {
		slot &= uint16(slotCount - 1)
		slots[i] = slot
		counts[slot]++
	}
	w.starts[0] = first
	for slot, count := range counts {
		first += count
		counts[slot] = first
	}
}

// arrange moves the scattered postings of the tallied partition into their runs.
func (w *sortWorker) arrange(words []uint32, slots []uint16, f Format) {
	w.words = append(w.words[:0], words[int(w.starts[0])*f.Words():][:len(slots)*f.Words()]...)
	w.next = append(w.next[:0], w.starts...)
	if f.Wide {
		arrangeWide(words, w.words, w.starts, w.next, slots)
	} else {
		arrangeNarrow(words, w.words, w.next, slots)
	}
}

//go:noinline
func arrangeNarrow(words, scattered, next []uint32, slots []uint16) {
	for i, word := range scattered[:len(slots)] {
		at := &next[slots[i]]
		words[*at] = word
		*at++
	}
}

//go:noinline
func arrangeWide(words, scattered, starts, next []uint32, slots []uint16) {
	for i, slot := range slots {
		at := int(next[slot])
		next[slot]++
		words[at+int(starts[int(slot)+1])], words[at+int(starts[slot])] = scattered[2*i+1], scattered[2*i]
	}
}
