package live

import (
	"fmt"
	"iter"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A Hold keeps a snapshot, and the files that it lies in, for one query at a time. A kind embeds
// it in its pooled scratch space, so that a query allocates nothing. The zero value is ready for Enter.
type Hold[S Segment] struct {
	*Snapshot[S]
	ticket   uint32      // spreads the holds of a file over its counters
	caughtUp Snapshot[S] // which is the one held, if rows were added to the one that was published
}

var tickets atomic.Uint32

// Enter has h hold the current snapshot until its Leave. It takes no lock.
func (ix *Index[S]) Enter(h *Hold[S]) error {
	if h.ticket == 0 {
		h.ticket = tickets.Add(1)
	}
	for {
		// A file is retired only after a snapshot without it is published.
		h.Snapshot = ix.current.LoadInto(&h.caughtUp)
		if h.Snapshot == nil {
			return rules.ErrClosed
		}
		if h.file == nil || h.file.Enter(h.ticket) {
			return nil
		}
	}
}

// Leave ends the hold that Enter began.
func (h *Hold[S]) Leave() {
	if h.file != nil {
		h.file.Leave(h.ticket)
	}
	if h.Snapshot == &h.caughtUp { // a pool must not keep its arrays alive
		h.caughtUp.copyFrom(&Snapshot[S]{})
	}
	h.Snapshot = nil
}

// Current returns the current snapshot, or nil after Close. It holds no file, so the caller
// may look at the sizes and plans of the segments, but not at their rows, ids or tables.
func (ix *Index[S]) Current() *Snapshot[S] { return ix.current.Load() }

// Row appends the words of an id's row to dst.
func (ix *Index[S]) Row(dst []uint64, id uint64) ([]uint64, error) {
	h := ix.holds.Get().(*Hold[S])
	defer ix.holds.Put(h)
	if err := ix.Enter(h); err != nil {
		return dst, err
	}
	defer h.Leave()
	index, row, ok := h.find(id)
	if !ok {
		return dst, fmt.Errorf("%w: %d", ErrNotFound, id)
	}
	p := h.Piece(index)
	if p.Frozen() {
		return append(dst, ix.kind.Row(p.Segment, row)...), nil
	}
	words := ix.traits.Words
	return append(dst, ix.tailRows(p)[row*words:][:words]...), nil
}

// All yields each id with its row, as they were when the loop began. The row's slice is reused.
// The loop may change the index, and after Close it is empty.
func (ix *Index[S]) All() iter.Seq2[uint64, []uint64] {
	return func(yield func(uint64, []uint64) bool) {
		var h Hold[S]
		if ix.Enter(&h) != nil {
			return
		}
		defer h.Leave()
		words := make([]uint64, ix.traits.Words)
		for i := h.First(); i < h.Pieces(); i++ {
			if !ix.each(h.Piece(i), words, yield) {
				return
			}
		}
	}
}

// MergeMatches sorts matches, given that those before middle are sorted and so are the rest, as when a
// query has appended the matches of one more piece. It returns the scratch space spare, which may have grown.
func MergeMatches[M comparable](matches []M, middle int, spare []M, compare func(a, b M) int) []M {
	spare = append(spare[:0], matches[middle:]...)
	old := middle
	for added := len(spare); added > 0; {
		if old > 0 && compare(matches[old-1], spare[added-1]) > 0 {
			matches[old+added-1] = matches[old-1]
			old--
		} else {
			matches[old+added-1] = spare[added-1]
			added--
		}
	}
	return spare
}
