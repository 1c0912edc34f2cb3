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
	words int // in a code, which is folded if the slack is small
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
	if len(ranks) > 0 {
		x.scan.words = min(codeWords(2*x.slack(ranks[len(ranks)/8])), x.words)
	}
	x.fillScan(ranks)
}

// appendFolded appends the code that the same shingles would give in fewer words.
func appendFolded(dst, code []uint64, words int) []uint64 {
	dst = append(dst, code[:words]...)
	folded := dst[len(dst)-words:]
	for i := words; i < len(code); i++ {
		folded[i&(words-1)] ^= code[i]
	}
	return dst
}

func (x *index) fillScan(ranks []uint32) {
	codes := slices.Grow(x.scan.codes[:0], len(ranks)*x.scan.words)
	for _, rank := range ranks {
		codes = appendFolded(codes, x.code(rank), x.scan.words)
	}
	x.scan = scan{ranks: ranks, words: x.scan.words, codes: codes}
}

// scanRows returns how many rows of the scan have enough slack for an asker.
func (x *index) scanRows(asker uint32) int {
	slack := x.slack(asker)
	return sort.Search(len(x.scan.ranks), func(row int) bool { return slack+x.slack(x.scan.ranks[row]) < 0 })
}

// scanCodes fills p.ranks with the open members among the first rows whose codes may be near enough to the asker's.
func (x *index) scanCodes(p *probe, isClosed []bool, asker uint32, rows int) {
	const radiusRows = 2048 // that share the radius of their first
	words := x.scan.words
	p.code = appendFolded(p.code[:0], x.code(asker), words)
	p.ranks = p.ranks[:0]
	for first := 0; first < rows; first += radiusRows {
		ranks := x.scan.ranks[first:min(first+radiusRows, rows)]
		radius := min(x.slack(asker)+x.slack(ranks[0]), float64(64*words))
		p.near = kernels.Within(p.near[:0], p.code, x.scan.codes[first*words:][:len(ranks)*words], int(radius))
		for _, match := range p.near {
			if rank := ranks[match.Row]; isClosed[x.profiles[rank].member] {
				p.staleInScan++
			} else {
				p.ranks = append(p.ranks, rank)
			}
		}
	}
}
