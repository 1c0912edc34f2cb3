package index

import (
	"context"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

// NearestBatch is to Nearest what WithinBatch is to Within.
func (ix *Index) NearestBatch(ctx context.Context, dst [][]Match, queries []uint64, k int) ([][]Match, error) {
	return View{ix: ix}.NearestBatch(ctx, dst, queries, k)
}

// NearestBatch is [Index.NearestBatch] for the view's ids. If those are few, and the queries
// scan, it goes through the ids once for the whole batch, and scans a copy of their codes.
func (v View) NearestBatch(ctx context.Context, dst [][]Match, queries []uint64, k int) ([][]Match, error) {
	if err := rules.CheckK(k); err != nil {
		return dst[:0], err
	}
	var sampling sync.Once
	var few *subset // of the first piece, which has most of the codes
	// Only some of a group's queries scan, and those should still fill the vector lanes.
	const groupQueries = 4 * segment.BatchQueries
	return v.ix.batch(ctx, dst, queries, groupQueries, func(r *reader, g group) {
		sampling.Do(func() { few = newSubset(r.Piece(r.First()), v.keep, len(queries)) })
		for i, few := r.First(), few; i < r.Pieces() && min(k, r.Len()) > 0; i, few = i+1, nil {
			v.nearestIn(r, r.Piece(i), g, min(k, r.Len()), few)
		}
	})
}

const (
	// Once a group has lost mostLost scans' worth of work on the tables, its other queries scan at once.
	mostLost = 2
	// A query that needs no scan saves a little less than one, as its lane may just stay empty.
	savedScan = 0.92
)

// nearestIn merges the k nearest of a piece into a group's lists. The subset may be nil.
func (v View) nearestIn(r *reader, p *piece, g group, k int, few *subset) {
	view, keep := viewOf(p), p.RowFilter(v.keep)
	emit := func(query int, hits []verify.Hit) { g.lists[query] = r.mergeNearest(g.lists[query], k, p, hits) }
	words, lost := len(g.queries)/len(g.lists), 0.0 // in scans
	for query, best := range g.lists {
		code, radius := g.queries[query*words:][:words], reach(best, k, v.ix.opts.Bits)
		scanCost := view.ScanCost(len(g.lists)) * few.cost() / float64(g.workers)
		if lost < mostLost {
			before, waiting := r.query.Spent, r.scanner.Len()
			r.climb(view, query, code, k, radius, keep, scanCost, emit)
			lost += (r.query.Spent-before)/scanCost + float64(r.scanner.Len()-waiting) - savedScan
		} else {
			r.scanner.Add(query, code, radius)
		}
		if n := r.scanner.Len(); n == segment.BatchQueries || (n > 0 && query == len(g.lists)-1) {
			rows := view.Rows(n)
			rows.Keep = keep
			rows, emit := few.narrow(rows, emit)
			r.scanner.Split(&r.query, rows, k, g.workers, emit)
		}
	}
}
