package index

import (
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/planner"
	"github.com/coverlsh/coverlsh/index/internal/segment"
	"github.com/coverlsh/coverlsh/index/internal/verify"
)

// Nearest appends to dst the k codes nearest to query, or all if there are fewer,
// by distance and then ID. It is exact at any distance, and fast where the k-th is
// within or near the built radius. It allocates as little as Within.
func (ix *Index) Nearest(dst []Match, query []uint64, k int) ([]Match, error) {
	return View{ix: ix}.Nearest(dst, query, k)
}

// Nearest is [Index.Nearest] for the view's ids.
func (v View) Nearest(dst []Match, query []uint64, k int) ([]Match, error) {
	if err := checkK(k); err != nil {
		return dst, err
	}
	r, err := v.begin(query, 0)
	if err != nil {
		return dst, err
	}
	defer r.release()
	if k = min(k, r.live); !r.climb(query, k, v.keep) {
		r.nearest(query, k, v.ix.opts.Bits, 0, v.keep)
	}
	return append(dst, r.best...), nil
}

func checkK(k int) error {
	if k < 0 {
		return fmt.Errorf("%w: k is %d; give 0 or more", ErrOptions, k)
	}
	return nil
}

// climb looks for k codes within ever larger radii, for as long as that costs a
// small share of a scan. It reports whether r.best has them.
func (r *reader) climb(query []uint64, k int, keep func(uint64) bool) bool {
	if r.best = r.best[:0]; k == 0 {
		return true
	}
	main := r.sealed[0].segment
	if main == nil {
		return false
	}
	stop := r.query.Spent + climbShare*main.ScanCost()
	for _, radius := range main.Rungs() {
		if allowance := stop - r.query.Spent; allowance <= 0 || !r.nearest(query, k, radius, allowance, keep) {
			return false
		}
		if len(r.best) == k {
			return true
		}
	}
	return false
}

// climbShare is the share of a scan that is lost on a query with no near codes.
const climbShare = planner.LookupShare / 2

// nearest leaves in r.best the k nearest codes of those within radius. With a
// positive allowance, it gives up if the first piece would cost more. Without, it
// scans that piece.
func (r *reader) nearest(query []uint64, k, radius int, allowance float64, keep func(uint64) bool) (ok bool) {
	r.best = r.best[:0]
	for i := range r.pieces() {
		p := r.piece(i)
		var hits []verify.Hit
		probed := false
		switch {
		case i == 0 && allowance > 0:
			if hits, probed = p.segment.Probe(&r.query, query, radius, allowance); !probed {
				return false
			}
		case i > 0 && p.segment != nil:
			hits, probed = p.segment.Probe(&r.query, query, radius, planner.LookupShare*p.segment.ScanCost())
		}
		if !probed {
			hits = r.scanNearest(p, query, k, radius, keep)
		}
		if r.best = r.mergeHits(r.best, 0, p, hits, keep); len(r.best) >= k {
			r.best, radius = r.best[:k], r.best[k-1].Distance
		}
	}
	return true
}

// scanNearest returns hits that include the k nearest of a piece within radius.
func (r *reader) scanNearest(p *piece, query []uint64, k, radius int, keep func(uint64) bool) []verify.Hit {
	var keepRow segment.Keep
	if p.deaths > 0 || keep != nil {
		keepRow = func(row int) bool { return p.keeps(row, keep) }
	}
	hits := r.query.ScanNearest(query, p.codes(), k, radius, keepRow)
	if p.journal != nil && len(hits) == k { // ties went by row, not by id
		return r.query.Scan(query, p.codes(), hits[k-1].Distance())
	}
	return hits
}
