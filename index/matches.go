package index

import (
	"cmp"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

// mergeHits adds the hits of a piece, less those that are dead or not kept, to the
// sorted matches dst[start:].
func (r *reader) mergeHits(dst []Match, start int, p *piece, hits []verify.Hit, keep func(uint64) bool) []Match {
	middle := len(dst)
	if p.Frozen() && p.AllAlive() && keep == nil {
		dst = slices.Grow(dst, len(hits))[:middle+len(hits)]
		ids, out := p.Segment.IDs, dst[middle:]
		for i, hit := range hits {
			out[i] = Match{ids.At(hit.Row()), hit.Distance()}
		}
	} else {
		for _, hit := range hits {
			if p.Keeps(hit.Row(), keep) {
				dst = append(dst, Match{p.ID(hit.Row()), hit.Distance()})
			}
		}
		if p.Unranked() {
			slices.SortFunc(dst[middle:], compareMatches)
		}
	}
	if middle > start {
		r.spare = live.MergeMatches(dst[start:], middle-start, r.spare, compareMatches)
	}
	return dst
}

func compareMatches(a, b Match) int {
	if a.Distance != b.Distance {
		return a.Distance - b.Distance
	}
	return cmp.Compare(a.ID, b.ID)
}
