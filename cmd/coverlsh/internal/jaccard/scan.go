package jaccard

import (
	"cmp"
	"slices"
	"sort"

	"github.com/coverlsh/coverlsh/kernels"
)

// A scan is the codes of an index's open members, those with the most slack first.
// So an asker needs only the first of them, within a radius that shrinks.
type scan struct {
	ranks []uint32
	codes []uint64
	stale int // how often a closed member was found since the last sweep
}

func (x *index) startScan(isClosed []bool) {
	var ranks []uint32
	for rank, p := range x.profiles {
		if len(p.prefix) > 0 && !isClosed[p.member] {
			ranks = append(ranks, uint32(rank))
		}
	}
	slices.SortFunc(ranks, func(a, b uint32) int { return cmp.Compare(x.slack(b), x.slack(a)) })
	x.fillScan(ranks)
}

func (x *index) fillScan(ranks []uint32) {
	codes := slices.Grow(x.scan.codes[:0], len(ranks)*x.words)
	for _, rank := range ranks {
		codes = append(codes, x.code(rank)...)
	}
	x.scan = scan{ranks: ranks, codes: codes}
}

// scanRows returns how many rows of the scan have enough slack for an asker.
func (x *index) scanRows(asker uint32) int {
	slack := x.slack(asker)
	return sort.Search(len(x.scan.ranks), func(row int) bool { return slack+x.slack(x.scan.ranks[row]) < 0 })
}

// scanCodes fills p.ranks with the open members among the first rows whose codes may be near enough to the asker's.
func (x *index) scanCodes(p *probe, isClosed []bool, asker uint32, rows int) {
	const radiusRows = 2048 // that share the radius of their first
	p.ranks = p.ranks[:0]
	for first := 0; first < rows; first += radiusRows {
		ranks := x.scan.ranks[first:min(first+radiusRows, rows)]
		radius := min(x.slack(asker)+x.slack(ranks[0]), float64(64*x.words))
		p.near = kernels.Within(p.near[:0], x.code(asker), x.scan.codes[first*x.words:][:len(ranks)*x.words], int(radius))
		for _, match := range p.near {
			if rank := ranks[match.Row]; isClosed[x.profiles[rank].member] {
				p.staleInScan++
			} else {
				p.ranks = append(p.ranks, rank)
			}
		}
	}
}
