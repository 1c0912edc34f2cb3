package live

import (
	"context"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// This file decides when the tail grows, and when pieces are merged into a frozen segment.
const (
	// A piece is rebuilt once 1/wasteRatio of its rows are dead, and that is minWaste.
	wasteRatio, minWaste = 4, 256
	// With two merges, a small one can freeze the tail during a large one. Past
	// 1/sideRatio of the large one it waits, as it would at once be merged again.
	maxMerges, sideRatio = 2, 8
	// A tail is scanned, without a plan, until it has minTail rows.
	minTail = 1024
	// Beside sealed pieces the tail grows to 1/tailRatio of their rows, and at least to roomyTail. A query
	// then costs under twice that on one segment. A lesser ratio would rebuild each row less often.
	tailRatio, roomyTail = 2, 16 << 10
	// A tail with a plan is checked for crowding after every checkRows rows.
	checkRows = 1024
	// A tail's successor is at least leastGrowth times its size.
	leastGrowth = 1.5
	// A merge takes only mergeShare of its rows' part of the budget, to leave room for
	// the pieces to come. If less than crampedShare is free, it takes in an older piece.
	mergeShare, crampedShare = 0.85, 0.6
)

// tend starts the merges and the growth that are due, and notes when the tail will next need a look.
func (ix *Index[S]) tend() {
	ix.checkTail()
	for ix.startMerge() {
	}
	s := ix.current.Load()
	if ix.growthIsDue(s) {
		ix.startGrowth(s.tail, ix.tailBudget(s))
	}
	ix.tailDue = math.MaxInt
	if s.tail.planned && !s.tail.cramped {
		ix.tailDue = s.tail.Rows + checkRows
	}
	if ix.growth == nil {
		ix.tailDue = min(ix.tailDue, ix.growthRows(&s.tail))
	}
	// A tail that is full already waits for a merge to end, which tends the index again.
	if limit := ix.tailLimit(s); limit > s.tail.Rows {
		ix.tailDue = min(ix.tailDue, limit)
	}
}

// growthRows returns the rows at which a tail starts to build its successor.
func (ix *Index[S]) growthRows(tail *Piece[S]) int {
	switch {
	case ix.grower == nil:
		return math.MaxInt
	case !tail.planned:
		return minTail
	}
	return int(ix.traits.GrowAt * float64(tail.journal.capacity))
}

func (ix *Index[S]) growthIsDue(s *Snapshot[S]) bool {
	return ix.growth == nil && s.tail.Rows >= ix.growthRows(&s.tail)
}

// tailBudget returns the memory that the sealed pieces leave to the tail.
func (ix *Index[S]) tailBudget(s *Snapshot[S]) int64 {
	free := s.freeBytes(len(s.sealed), s.Pieces(), ix.kind.Budget(s.live))
	return int64(min(free, float64(ix.traits.MaxTailBytes)))
}

// checkTail marks the tail as cramped, once it is.
func (ix *Index[S]) checkTail() {
	s := ix.current.Load()
	if s.tail.cramped || !ix.isCramped(s) {
		return
	}
	tail := s.tail
	tail.cramped = true
	ix.current.Store(s.withTail(tail))
}

// isCramped reports whether the tail or its successor does not fit the budget, or its tables are crowded.
// A tail that fitted when it was planned can come to be too large, as its journal or the sealed pieces grow.
func (ix *Index[S]) isCramped(s *Snapshot[S]) bool {
	switch {
	case s.tail.planned && ix.grower.Crowded(s.tail.Segment):
		return true
	case ix.growthIsDue(s):
		return leastGrowth*float64(s.tail.bytes()) > float64(ix.tailBudget(s))
	}
	return s.tail.planned && s.tail.bytes() > ix.tailBudget(s)
}

// tailLimit returns the rows at which the tail is frozen.
func (ix *Index[S]) tailLimit(s *Snapshot[S]) int {
	if s.tail.cramped {
		return 1
	}
	return max(ix.kind.TailLimit(&s.sealed[0], ix.usualTailLimit(s)), 1)
}

// usualTailLimit suits a tail that has tables. In memory, an index that has no other rows
// keeps them all in its tail.
func (ix *Index[S]) usualTailLimit(s *Snapshot[S]) int {
	sealed := s.live - s.tail.live()
	switch {
	case ix.durable != nil: // each checkpoint writes the whole tail
		return max(min(sealed/fileRatio, fileRows), ix.durable.limits.FewestChanges, minTail)
	case sealed == 0:
		return math.MaxInt
	}
	return max(sealed/tailRatio, roomyTail)
}

func (p *Piece[S]) wasteful() bool {
	return p.merge == nil && p.deaths >= minWaste && int(p.deaths) >= p.Rows/wasteRatio
}

// startMerge starts the newest merge that is due, and reports whether it did.
// While merges run, the tail keeps growing, so a fast writer gets large merges.
func (ix *Index[S]) startMerge() bool {
	if len(ix.merges) >= maxMerges || ix.mergeError != nil {
		return false
	}
	s := ix.current.Load()
	end := len(s.sealed)
	if s.tail.Rows >= ix.tailLimit(s) || s.tail.wasteful() {
		end++
	}
	for hi := end; hi > 0; hi-- {
		last := s.Piece(hi - 1)
		if last.merge != nil {
			continue
		}
		lo, rows := s.reachBack(hi, ix.traits.MergeRatio)
		if s.wouldMergeAgain(lo, rows) {
			return false
		}
		due := lo < hi-1 || !last.Frozen() || last.wasteful()
		if !due {
			continue
		}
		lo, budget := ix.mergeBudget(s, lo, hi, rows)
		workers := (rules.Workers(ix.traits.Workers) + 1) / 2 // the rest are the queries'
		ctx, m := ix.claim(context.Background(), lo, hi, Resources{Budget: budget, Workers: workers})
		ix.background.Add(1)
		go func() {
			defer ix.background.Done()
			_, _ = ix.run(ctx, m) // which records the one error that matters
		}()
		return true
	}
	return false
}

// reachBack returns the first piece of a merge that ends before piece hi, and its live rows. It takes
// in each older piece that is free, and not far larger than those after it.
func (s *Snapshot[S]) reachBack(hi, mergeRatio int) (lo, rows int) {
	lo = hi - 1
	rows = s.Piece(lo).live()
	for lo > 0 {
		older := s.Piece(lo - 1)
		if older.merge != nil || older.live()/mergeRatio > rows {
			break
		}
		rows += older.live()
		lo--
	}
	return lo, rows
}

// wouldMergeAgain reports whether so many rows, from piece lo on, had better wait for the merge before them.
func (s *Snapshot[S]) wouldMergeAgain(lo, rows int) bool {
	if lo == 0 {
		return false
	}
	before := s.Piece(lo - 1).merge
	return before != nil && rows > liveRows(before.inputs)/sideRatio
}

// mergeBudget returns the memory for merging the given rows of pieces lo up to hi,
// and lowers lo while older tables leave too little.
func (ix *Index[S]) mergeBudget(s *Snapshot[S], lo, hi, rows int) (newLo int, bytes int64) {
	budget := ix.kind.Budget(s.live)
	for {
		free := s.freeBytes(lo, hi, budget)
		share := s.share(rows, budget)
		if free >= crampedShare*share || lo == 0 || !ix.canShrink(s.Piece(lo-1)) {
			return lo, int64(min(free, mergeShare*share))
		}
		lo--
		rows += s.Piece(lo).live()
	}
}

func (ix *Index[S]) canShrink(p *Piece[S]) bool {
	return p.merge == nil && ix.kind.CanShrink(p.Segment)
}

// share returns the part of a budget that is due to some of the live rows.
func (s *Snapshot[S]) share(rows int, budget int64) float64 {
	return float64(budget) * float64(rows) / float64(max(s.live, 1))
}

// freeBytes returns what the other pieces leave of a budget to those from lo up to hi, once the
// merges under way have ended.
func (s *Snapshot[S]) freeBytes(lo, hi int, budget int64) float64 {
	free := float64(budget)
	for i := range s.Pieces() {
		p := s.Piece(i)
		switch {
		case p.merge != nil:
			free -= mergeShare * s.share(p.live(), budget)
		case i < lo || i >= hi:
			free -= float64(p.bytes())
		}
	}
	return free
}
