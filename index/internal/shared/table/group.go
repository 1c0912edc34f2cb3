package table

import (
	"context"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// A Grouper sorts one table of wide postings at a time into the same memory, and shows
// its runs without keeping them. It serves joins, and takes ten bytes a posting.
type Grouper struct {
	arena  []uint32
	sorter *sorter
}

// A Run is the postings from Start up to End, which are those of one slot.
type Run struct{ Start, End uint32 }

// NewGrouper returns a Grouper that uses at most the given number of workers. Its
// only error is the context's.
func NewGrouper(ctx context.Context, in Input, workers int) (*Grouper, error) {
	sorter := newSorter(in, true).staff(workers)
	arena := memory.Make[uint32](int(sorter.format.arenaLen(1, in.Postings)))
	return &Grouper{arena, sorter}, memory.Populate(ctx, workers, arena)
}

// Group passes to visit the runs of two or more postings in a table, many at a time. Calls
// with different worker numbers are concurrent. The postings stay until the next Group.
func (g *Grouper) Group(ctx context.Context, table, slotBits int, visit func(worker int, runs []Run)) error {
	return g.sorter.sort(ctx, g.arena, table, slotBits, func(worker, _ int, starts []uint32) {
		// Whether a slot is shared cannot be predicted, so every slot writes a run and
		// only the shared ones advance.
		w, shared := &g.sorter.workers[worker], 0
		w.runs = memory.Resize(w.runs, len(starts))
		for slot, end := range starts[1:] {
			w.runs[shared] = Run{starts[slot], end}
			shared += int((uint64(end-starts[slot]) + 1<<32 - 2) >> 32)
		}
		visit(worker, w.runs[:shared])
	})
}

// Rows returns the rows of a run, which ascend.
func (g *Grouper) Rows(r Run) []uint32 { return g.arena[int(r.Start)+int(r.End) : 2*int(r.End)] }

// Words returns the filter words of a run, and then a cache line of other words, so that a vector
// load may start at any of them.
func (g *Grouper) Words(r Run) []uint32 {
	return g.arena[2*int(r.Start) : int(r.Start)+int(r.End)+arenaPadding]
}
