package index

import "github.com/coverlsh/coverlsh/index/internal/shared/rules"

// Any is the (c, r) query, where c is factor and at least 1. It stops at the first
// code that it meets within factor·radius of query, and reports false only if none
// lies within radius. Which code it returns, and whether it finds one beyond radius,
// depends on the plan.
func (ix *Index) Any(query []uint64, radius int, factor float64) (match Match, found bool, err error) {
	return View{ix: ix}.Any(query, radius, factor)
}

// Any is [Index.Any] for the view's ids.
func (v View) Any(query []uint64, radius int, factor float64) (match Match, found bool, err error) {
	if err := rules.CheckFactor(factor); err != nil {
		return Match{}, false, err
	}
	r, err := v.begin(query, radius)
	if err != nil {
		return Match{}, false, err
	}
	defer r.release()
	radius = min(radius, v.ix.opts.Bits)
	limit := rules.Reach(v.ix.opts.Bits, radius, factor)
	for i := r.First(); i < r.Pieces(); i++ {
		p := r.Piece(i)
		hit, found := viewOf(p).Any(&r.query, query, radius, limit, p.RowFilter(v.keep))
		if found {
			return Match{p.ID(hit.Row()), hit.Distance()}, true, nil
		}
	}
	return Match{}, false, nil
}
