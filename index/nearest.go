package index

import (
	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

// Nearest appends to dst the k codes nearest to query, or all if there are fewer,
// by distance and then ID. It is exact at any distance, and fastest on an index that was
// built with [Options.Nearest]. It allocates as little as Within.
func (ix *Index) Nearest(dst []Match, query []uint64, k int) ([]Match, error) {
	return View{ix: ix}.Nearest(dst, query, k)
}

// Nearest is [Index.Nearest] for the view's ids.
func (v View) Nearest(dst []Match, query []uint64, k int) ([]Match, error) {
	if err := rules.CheckK(k); err != nil {
		return dst, err
	}
	r, err := v.begin(query, 0)
	if err != nil {
		return dst, err
	}
	defer r.release()
	if k = min(k, r.Len()); k == 0 {
		return dst, nil
	}
	r.best = r.best[:0]
	for i := r.First(); i < r.Pieces(); i++ {
		p := r.Piece(i)
		view := viewOf(p)
		rows := view.Rows(1)
		rows.Keep = p.RowFilter(v.keep)
		emit := func(_ int, hits []verify.Hit) { r.best = r.mergeNearest(r.best, k, p, hits) }
		r.climb(view, 0, query, k, reach(r.best, k, v.ix.opts.Bits), rows.Keep, view.ScanCost(1), emit)
		r.scanner.Run(&r.query, rows, k, emit)
	}
	return append(dst, r.best...), nil
}

// reach returns the distance within which a code could still join the k nearest.
func reach(best []Match, k, bits int) int {
	if len(best) < k {
		return bits
	}
	return best[k-1].Distance
}

// climb emits the k nearest of a piece from its tables, or leaves the query to the scanner.
func (r *reader) climb(view segment.View, number int, query []uint64, k, radius int, keep segment.Keep, scanCost float64, emit segment.Emit) {
	hits, bound, ok := view.Nearest(&r.query, query, k, radius, keep, scanCost)
	if ok {
		emit(number, hits)
	} else {
		r.scanner.Add(number, query, bound)
	}
}

// mergeNearest returns the first k of some matches and the hits of a piece, which are all kept.
func (r *reader) mergeNearest(best []Match, k int, p *piece, hits []verify.Hit) []Match {
	best = r.mergeHits(best, 0, p, hits, nil)
	return best[:min(len(best), k)]
}
