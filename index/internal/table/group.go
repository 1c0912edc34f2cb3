package table

import (
	"context"
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// A Grouper sorts one table at a time into the same memory, and shows its runs
// without keeping them. It serves joins, and takes ten bytes a posting.
type Grouper struct {
	sorter *sorter
	set    Set // an arena without a directory
}

// A Run is the postings of one slot, in order of row.
type Run struct {
	Words, Rows []uint32
	at          uint64
}

// NewGrouper returns a Grouper that uses at most the given number of workers. Its
// only error is the context's.
func NewGrouper(ctx context.Context, in Input, workers int) (*Grouper, error) {
	arena := memory.Make[uint32](int(ArenaLen(1, in.Postings, true)))
	return &Grouper{newSorter(in, true).staff(workers), Set{Filtered: true, Arena: arena}}, memory.Populate(ctx, workers, arena)
}

// Group calls visit for each run of two or more postings in a table whose keys
// have at most keyBits bits that vary. Calls with different worker numbers are
// concurrent. The runs stay valid until the next call of Group.
func (g *Grouper) Group(ctx context.Context, table, keyBits int, visit func(worker int, r Run)) error {
	postings, arena := g.sorter.Postings, g.set.Arena
	shape := NewShape(postings, keyBits, GroupSlotBits(postings))
	return g.sorter.sort(ctx, arena, table, shape, func(worker, _ int, runs []run) {
		shared := 0
		for _, r := range runs {
			runs[shared] = r
			shared += int((uint64(r.end-r.start) + 1<<32 - 2) >> 32)
		}
		for _, r := range runs[:shared] {
			at, n := 2*int(r.start), int(r.end-r.start)
			visit(worker, Run{arena[at : at+n], arena[at+n : at+2*n], uint64(at)})
		}
	})
}

// GroupSlotBits gives a Grouper one to two slots a posting, which balances the
// pass over the slots against comparisons with strangers.
func GroupSlotBits(postings int) int { return bits.Len(uint(postings)) }

// Probe returns a located probe for the run's postings from the first-th on.
func (r Run) Probe(first int, filter Filter) Probe {
	n := uint32(len(r.Rows))
	return Probe{at: r.at + uint64(first), left: n - uint32(first), length: n, Filter: filter}
}

// Collect is Set.Collect for probes made by Run.Probe.
func (g *Grouper) Collect(dst []uint32, probes []Probe) (rows []uint32, rest []Probe, postings int) {
	return g.set.Collect(dst, probes)
}
