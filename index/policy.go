package index

import "context"

// This file decides when pieces are merged in the background.
const (
	// A piece is merged with those after it once they are 1/mergeRatio of it. A
	// greater ratio leaves fewer pieces for a query, and rebuilds each code more often.
	mergeRatio = 12
	// A piece is rebuilt once 1/wasteRatio of its rows are dead, and that is minWaste.
	wasteRatio, minWaste = 4, 256
	// With two merges, a small one can index the tail during a large one. Past
	// 1/sideRatio of the large one it waits, as it would at once be merged again.
	maxMerges, sideRatio = 2, 8
	// The bounds on the rows of a full tail.
	minTail, maxTail = 1024, 64 << 10
	// A merge takes only mergeShare of its rows' part of the budget, to leave room for
	// the pieces to come. If less than crampedShare is free, it takes in an older piece.
	mergeShare, crampedShare = 0.85, 0.6
)

// tailLimit returns the rows whose scan costs half a query on the first piece.
func tailLimit(s *snapshot) int {
	main := s.sealed[0].segment
	if main == nil {
		return minTail
	}
	return int(max(min(main.Cost/main.ScanCost(1)/2*float64(main.IDs.Rows), maxTail), minTail))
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
	budget, end := ix.opts.budget(s.live), len(s.sealed)
	if s.tail.rows >= ix.tailLimit || s.tail.wasteful() {
		end++
	}
	for hi := end; hi > 0; hi-- {
		last := s.piece(hi - 1)
		if last.merge != nil {
			continue
		}
		lo, rows := hi-1, last.live()
		for ; lo > 0 && s.piece(lo-1).merge == nil && s.piece(lo-1).live()/mergeRatio <= rows; lo-- {
			rows += s.piece(lo - 1).live()
		}
		if lo > 0 && s.piece(lo-1).merge != nil && rows > liveRows(s.piece(lo-1).merge.inputs)/sideRatio {
			return false
		}
		if lo < hi-1 || last.journal != nil || last.wasteful() {
			lo, room := s.makeRoom(lo, hi, rows, budget)
			config := ix.opts.config(room)
			config.Workers = (config.Workers + 1) / 2 // the rest are the queries'
			ctx, m := ix.claim(context.Background(), lo, hi, config)
			go ix.run(ctx, m) //nolint:errcheck // run records the one error that matters
			return true
		}
	}
	return false
}

// makeRoom returns the budget for merging the given rows of pieces lo up to hi,
// and lowers lo while older tables leave too little.
func (s *snapshot) makeRoom(lo, hi, rows int, budget int64) (newLo int, room int64) {
	share := func(rows int) float64 { return float64(budget) * float64(rows) / float64(max(s.live, 1)) }
	for ; ; lo-- {
		free := float64(budget)
		for i := range s.sealed {
			switch p := &s.sealed[i]; {
			case p.merge != nil:
				free -= mergeShare * share(p.live())
			case i < lo || i >= hi:
				free -= float64(p.bytes())
			}
		}
		older := s.piece(max(lo-1, 0))
		if free >= crampedShare*share(rows) || lo == 0 || older.merge != nil || older.segment == nil || older.segment.Layout == nil {
			return lo, int64(min(free, mergeShare*share(rows)))
		}
		rows += older.live()
	}
}
