package index

import (
	"context"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
)

// This file decides when the tail grows, and when pieces are merged into a frozen segment.
const (
	// A piece is merged with those after it once they are 1/mergeRatio of it. A
	// greater ratio leaves fewer pieces for a query, and rebuilds each code more often.
	mergeRatio = 12
	// A piece is rebuilt once 1/wasteRatio of its rows are dead, and that is minWaste.
	wasteRatio, minWaste = 4, 256
	// With two merges, a small one can freeze the tail during a large one. Past
	// 1/sideRatio of the large one it waits, as it would at once be merged again.
	maxMerges, sideRatio = 2, 8
	// A tail is scanned, without a plan, until it has minTail rows. One without room for tables is
	// scanned up to maxScanned.
	minTail, maxScanned = 1024, 64 << 10
	// Beside sealed pieces the tail grows to 1/tailRatio of their rows, and at least to roomyTail. A query
	// then costs under twice that on one segment. A lesser ratio would rebuild each code less often.
	tailRatio, roomyTail = 2, 16 << 10
	// A tail's successor is at least leastGrowth times its size.
	leastGrowth = 1.5
	// A merge takes only mergeShare of its rows' part of the budget, to leave room for
	// the pieces to come. If less than crampedShare is free, it takes in an older piece.
	mergeShare, crampedShare = 0.85, 0.6
)

// tend starts the merges and the growth that are due, and notes when the tail will next need a look.
func (ix *Index) tend() {
	ix.checkTailRoom()
	for ix.startMerge() {
	}
	s := ix.current.Load()
	if ix.growthIsDue(s) {
		ix.startGrowth(s.tail, ix.tailBudget(s))
	}
	ix.tailDue = math.MaxInt
	if ix.growth == nil {
		ix.tailDue = s.tail.growthRows()
	}
	// A tail that is full already waits for a merge to end, which tends the index again.
	if limit := ix.tailLimit(s); limit > s.tail.rows {
		ix.tailDue = min(ix.tailDue, limit)
	}
}

// growthRows returns the rows at which a tail starts to build its successor.
func (p *piece) growthRows() int {
	if !p.planned {
		return minTail
	}
	return int(planner.GrowAt * float64(p.journal.capacity))
}

func (ix *Index) growthIsDue(s *snapshot) bool {
	return ix.growth == nil && s.tail.rows >= s.tail.growthRows()
}

// tailBudget returns the memory that the sealed pieces leave to the tail.
func (ix *Index) tailBudget(s *snapshot) int64 {
	free := s.freeBytes(len(s.sealed), s.pieces(), ix.opts.budget(s.live))
	return int64(min(free, planner.MaxGrowingBytes))
}

// checkTailRoom marks the tail as cramped if it is due to grow, and its successor would not fit.
func (ix *Index) checkTailRoom() {
	s := ix.current.Load()
	if s.tail.cramped || !ix.growthIsDue(s) || leastGrowth*float64(s.tail.bytes()) <= float64(ix.tailBudget(s)) {
		return
	}
	tail := s.tail
	tail.cramped = true
	ix.current.Store(s.withTail(tail))
}

// tailLimit returns the rows at which the tail is frozen. In memory, an index that has no other codes
// keeps them all in its tail, for as long as that has room.
func (ix *Index) tailLimit(s *snapshot) int {
	sealed := s.live - s.tail.live()
	switch {
	case s.tail.cramped:
		return s.cheapRows()
	case ix.durable != nil: // each checkpoint writes the whole tail
		return max(min(sealed/fileRatio, fileRows), ix.durable.limits.fewestChanges, minTail)
	case sealed == 0:
		return math.MaxInt
	}
	return max(sealed/tailRatio, roomyTail)
}

// cheapRows returns the rows whose scan costs half a query on the first piece.
func (s *snapshot) cheapRows() int {
	main := s.sealed[0].view()
	if main.Count == 0 {
		return minTail
	}
	rows := main.Cost / main.ScanCost(1) / 2 * float64(main.Count)
	return int(max(min(rows, maxScanned), minTail))
}

func (p *piece) wasteful() bool {
	return p.merge == nil && p.deaths >= minWaste && int(p.deaths) >= p.rows/wasteRatio
}

// startMerge starts the newest merge that is due, and reports whether it did.
// While merges run, the tail keeps growing, so a fast writer gets large merges.
func (ix *Index) startMerge() bool {
	if len(ix.merges) >= maxMerges || ix.mergeError != nil {
		return false
	}
	s := ix.current.Load()
	end := len(s.sealed)
	if s.tail.rows >= ix.tailLimit(s) || s.tail.wasteful() {
		end++
	}
	for hi := end; hi > 0; hi-- {
		last := s.piece(hi - 1)
		if last.merge != nil {
			continue
		}
		lo, rows := s.reachBack(hi)
		if s.wouldMergeAgain(lo, rows) {
			return false
		}
		due := lo < hi-1 || !last.frozen() || last.wasteful()
		if !due {
			continue
		}
		lo, budget := s.mergeBudget(lo, hi, rows, ix.opts.budget(s.live))
		config := ix.opts.config(budget)
		config.Workers = (config.Workers + 1) / 2 // the rest are the queries'
		ctx, m := ix.claim(context.Background(), lo, hi, config)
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
func (s *snapshot) reachBack(hi int) (lo, rows int) {
	lo = hi - 1
	rows = s.piece(lo).live()
	for lo > 0 {
		older := s.piece(lo - 1)
		if older.merge != nil || older.live()/mergeRatio > rows {
			break
		}
		rows += older.live()
		lo--
	}
	return lo, rows
}

// wouldMergeAgain reports whether so many rows, from piece lo on, had better wait for the merge before them.
func (s *snapshot) wouldMergeAgain(lo, rows int) bool {
	if lo == 0 {
		return false
	}
	before := s.piece(lo - 1).merge
	return before != nil && rows > liveRows(before.inputs)/sideRatio
}

// mergeBudget returns the memory for merging the given rows of pieces lo up to hi,
// and lowers lo while older tables leave too little.
func (s *snapshot) mergeBudget(lo, hi, rows int, budget int64) (newLo int, bytes int64) {
	for {
		free, share := s.freeBytes(lo, hi, budget), s.share(rows, budget)
		if free >= crampedShare*share || lo == 0 || !s.piece(lo-1).canGiveUpTables() {
			return lo, int64(min(free, mergeShare*share))
		}
		lo--
		rows += s.piece(lo).live()
	}
}

func (p *piece) canGiveUpTables() bool { return p.merge == nil && p.segment.Layout != nil }

// share returns the part of a budget that is due to some of the live rows.
func (s *snapshot) share(rows int, budget int64) float64 {
	return float64(budget) * float64(rows) / float64(max(s.live, 1))
}

// freeBytes returns what the other pieces leave of a budget to those from lo up to hi, once the
// merges under way have ended.
func (s *snapshot) freeBytes(lo, hi int, budget int64) float64 {
	free := float64(budget)
	for i := range s.pieces() {
		p := s.piece(i)
		switch {
		case p.merge != nil:
			free -= mergeShare * s.share(p.live(), budget)
		case i < lo || i >= hi:
			free -= float64(p.bytes())
		}
	}
	return free
}
