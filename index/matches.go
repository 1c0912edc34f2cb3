package index

import (
	"cmp"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

// mergeHits adds the hits of a piece, less those that are dead or not kept, to the
// sorted matches dst[start:].
func (r *reader) mergeHits(dst []Match, start int, p *piece, hits []verify.Hit, keep func(uint64) bool) []Match {
	middle := len(dst)
	if p.frozen() && p.deaths == 0 && keep == nil {
		dst = slices.Grow(dst, len(hits))[:middle+len(hits)]
		ids, out := p.segment.IDs, dst[middle:]
		for i, hit := range hits {
			out[i] = Match{ids.At(hit.Row()), hit.Distance()}
		}
	} else {
		for _, hit := range hits {
			if p.keeps(hit.Row(), keep) {
				dst = append(dst, Match{p.id(hit.Row()), hit.Distance()})
			}
		}
		if p.unranked() {
			slices.SortFunc(dst[middle:], compareMatches)
		}
	}
	if middle == start {
		return dst
	}
	r.spare = append(r.spare[:0], dst[middle:]...)
	for old, added := middle, len(r.spare); added > 0; {
		if old > start && compareMatches(dst[old-1], r.spare[added-1]) > 0 {
			dst[old+added-1], old = dst[old-1], old-1
		} else {
			dst[old+added-1], added = r.spare[added-1], added-1
		}
	}
	return dst
}

func compareMatches(a, b Match) int {
	if a.Distance != b.Distance {
		return a.Distance - b.Distance
	}
	return cmp.Compare(a.ID, b.ID)
}
