package live

import (
	"context"
	"sync/atomic"
)

// A growth builds the tail's successor in the background: a growing segment with more room and a
// plan of its own. Rows keep their numbers, so the two share their tombstones.
//
// It starts while the tail still has room, and the tail serves meanwhile. The writer is let into that
// room in step with the work that is done. So a writer that is faster than the growth waits often and
// briefly, and never finds the tail full with much work left.
type growth[S Segment] struct {
	ix     *Index[S]
	from   Piece[S] // the tail, as it was at the start
	room   Room
	cancel context.CancelFunc

	allowed  atomic.Int64  // the rows that the tail may have for now
	advanced chan struct{} // holds a token once allowed has risen
	done     chan struct{} // closed once next is ready, or the growth is cancelled

	// Until done is closed, only the growth's goroutine uses these.
	next        Piece[S]
	tables      Tables  // of next
	work, total float64 // in rows of one table
}

const (
	// The writer may use freeShare of the tail's room before any work is done, as planning reports none.
	freeShare = 0.25
	// A step takes a tenth of a millisecond or so. It fills stepRows rows, or clears stepBytes.
	stepRows, stepBytes = 8 << 10, 512 << 10
	// Clearing a table counts for clearWork times the work of filling it.
	clearWork = 0.5
	// The last lastRows rows are copied under the lock.
	lastRows = 256
)

// startGrowth starts to build the successor of the tail, within a budget. The caller holds the lock.
func (ix *Index[S]) startGrowth(tail Piece[S], budget int64) {
	g := &growth[S]{
		ix:       ix,
		from:     tail,
		advanced: make(chan struct{}, 1),
		done:     make(chan struct{}),
	}
	g.room = Room{
		Budget:   budget,
		RowBytes: 8*int64(ix.traits.Words) + tail.journal.rowBytes(),
		Outgrown: tail.bytes(),
		Least:    tail.journal.capacity,
	}
	g.allow(0)
	var ctx context.Context
	ctx, g.cancel = context.WithCancel(context.Background())
	ix.growth = g
	ix.growers++
	ix.background.Add(1)
	go func() {
		defer ix.background.Done()
		g.build(ctx)
		g.allowed.Store(0) // so that a busy writer installs it at once
		close(g.done)

		ix.mu.Lock()
		defer ix.mu.Unlock()
		ix.growers--
		if ix.growth == g {
			ix.finishGrowth()
		}
	}()
}

// cancelGrowth disowns the growth, if there is one. The caller must seal the tail, or close the index.
func (ix *Index[S]) cancelGrowth() {
	if ix.growth != nil {
		ix.growth.cancel()
		ix.growth = nil
	}
}

// awaitGrowth returns once the tail may take another row. It keeps the lock, which the growth
// does not need until it is done.
func (ix *Index[S]) awaitGrowth() {
	for ix.growth != nil {
		var spare Snapshot[S]
		if int64(ix.current.LoadInto(&spare).tail.Rows) < ix.growth.allowed.Load() {
			return
		}
		select {
		case <-ix.growth.advanced:
		case <-ix.growth.done:
			ix.finishGrowth()
		}
	}
}

// finishGrowth gives the finished successor the last rows, and makes it the tail.
func (ix *Index[S]) finishGrowth() {
	g := ix.growth
	ix.growth = nil
	s := ix.current.Load()
	g.catchUp(context.Background(), &s.tail)
	g.cancel()
	tail := s.tail
	tail.Segment = g.next.Segment
	tail.journal = g.next.journal
	tail.planned = true
	tail.cramped = tail.cramped || g.next.cramped
	ix.publish(s.withTail(tail), true)
}

// build makes g.next, with nearly all the rows that the tail has by then. It gives up if ctx is cancelled.
func (g *growth[S]) build(ctx context.Context) {
	successor, err := g.ix.grower.Grow(ctx, g.ix.tailRows(&g.from), g.room)
	if err != nil {
		return
	}
	g.next = g.ix.emptyTail(successor.Segment, g.from.ID(0))
	g.next.cramped = successor.Cramped
	g.tables = successor.Tables
	tables := float64(g.tables.TableCount())
	g.total = float64(g.from.journal.capacity) * (1 + tables*(1+clearWork))

	for {
		tail := g.ix.current.Load()
		// The tail is sealed only after the cancellation, so here it is still ours.
		if ctx.Err() != nil || (g.next.Rows > 0 && tail.tail.Rows-g.next.Rows <= lastRows) {
			return
		}
		g.catchUp(ctx, &tail.tail)
	}
}

// catchUp gives g.next the rows of the tail that it lacks. It takes one table at a time, which
// then has the cache to itself.
func (g *growth[S]) catchUp(ctx context.Context, tail *Piece[S]) {
	first := g.next.Rows
	copyRows := max(stepRows/g.ix.traits.Words, 1)
	g.inSteps(ctx, first, tail.Rows, copyRows, 1, func(_, end int) { g.ix.copyRows(&g.next, tail, end) })
	for table := range g.tables.TableCount() {
		if first == 0 {
			shares := int(g.tables.TotalBytes()/int64(g.tables.TableCount())/stepBytes) + 1
			each := clearWork * float64(g.from.journal.capacity) / float64(shares)
			g.inSteps(ctx, 0, shares, 1, each, func(share, _ int) { g.tables.Clear(table, share, shares) })
		}
		g.inSteps(ctx, first, tail.Rows, stepRows, 1, func(first, end int) { g.tables.Fill(table, first, end) })
	}
}

// inSteps does the items from first up to end, some at a time, until ctx is cancelled. Each item
// counts for the given work.
func (g *growth[S]) inSteps(ctx context.Context, first, end, step int, work float64, do func(first, end int)) {
	for first < end && ctx.Err() == nil {
		n := min(step, end-first)
		do(first, first+n)
		first += n
		g.work += work * float64(n)
		g.allow(g.work / g.total)
	}
}

// allow lets the writer use as much of the tail's room as suits the share of the work that is done.
func (g *growth[S]) allow(done float64) {
	room := float64(g.from.journal.capacity - g.from.Rows)
	share := min(freeShare+(1-freeShare)*done, 1)
	g.allowed.Store(int64(g.from.Rows) + int64(share*room))
	select {
	case g.advanced <- struct{}{}:
	default:
	}
}
