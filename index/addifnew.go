package index

import (
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

// AddIfNew adds a code unless the index has one within radius of it. If it has, AddIfNew changes nothing
// and returns the nearest, or of several as near the one with the lowest id. Otherwise it does as [Index.Add]
// does, with the same errors, and the match is the new code itself, at distance 0. So the match always names
// the code that stands for this one.
//
// The search and the addition are one step: no other change comes between them, so of several goroutines
// with near codes exactly one adds its own. Changes wait for the search, and queries do not.
func (ix *Index) AddIfNew(id uint64, code []uint64, radius int) (match Match, added bool, err error) {
	if err := rules.CheckCode(code, ix.opts.Bits); err != nil {
		return Match{}, false, err
	}
	if err := rules.CheckRadius(radius); err != nil {
		return Match{}, false, err
	}
	added, err = ix.life.AddIfNew(id, code, func() (found bool, err error) {
		r, err := ix.read()
		if err != nil {
			return false, err
		}
		match, found = r.closest(code, min(radius, ix.opts.Bits))
		r.release()
		return found, nil
	})
	if added {
		match = Match{ID: id}
	}
	return match, added, err
}

// closest returns the first match that within would, and does not pay for the others.
func (r *reader) closest(query []uint64, radius int) (best Match, found bool) {
	for i := r.First(); i < r.Pieces(); i++ {
		p := r.Piece(i)
		view := viewOf(p)
		hits, ok := view.Within(&r.query, query, radius)
		if !ok {
			hits = r.scanClosest(p, query, radius)
		}
		for _, hit := range hits {
			if hit.Distance() > radius {
				break
			}
			if p.Dead(hit.Row()) {
				continue
			}
			match := Match{p.ID(hit.Row()), hit.Distance()}
			if !found || compareMatches(match, best) < 0 {
				best, found = match, true
				radius = match.Distance
			}
			if !view.Unranked {
				break
			}
		}
	}
	return best, found
}

// scanClosest returns some sorted hits of a piece, among which is its closest live code within radius.
func (r *reader) scanClosest(p *piece, query []uint64, radius int) (hits []verify.Hit) {
	rows := viewOf(p).Rows(1)
	rows.Keep = p.RowFilter(nil)
	r.scanner.Add(0, query, radius)
	r.scanner.Run(&r.query, rows, 1, func(_ int, found []verify.Hit) { hits = found })
	return hits
}
