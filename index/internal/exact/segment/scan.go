package segment

import (
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
	"github.com/coverlsh/coverlsh/kernels"
)

// scanRows is how many codes are scanned at a time. Their matches stay in the L2
// cache even if all match.
const scanRows = 8192

// A Keep says whether a row may be returned. Nil keeps all.
type Keep func(row int) bool

// Scan returns the hits within radius among codes, sorted.
func (q *Query) Scan(code, codes []uint64, radius int) []verify.Hit {
	q.hits = q.hits[:0]
	for first := 0; len(codes) > 0; first += scanRows {
		codes = q.scanSome(code, codes, first, scanRows, radius)
	}
	q.sortByDistance(q.hits)
	return q.hits
}

// scanSome appends the hits among the next n codes, the first of which is the
// given row, and returns the codes after them.
func (q *Query) scanSome(code, codes []uint64, first, n, radius int) (rest []uint64) {
	if len(codes) > n*len(code) {
		codes, rest = codes[:n*len(code)], codes[n*len(code):]
	} else {
		n = int(uint32(len(codes)) / uint32(len(code)))
	}
	q.Stats.Scanned += n
	q.scanned = kernels.Within(q.scanned[:0], code, codes, radius)
	hits := slices.Grow(q.hits, len(q.scanned))
	for _, m := range q.scanned {
		hits = append(hits, verify.NewHit(first+m.Row, m.Distance))
	}
	q.hits = hits
	return rest
}

// ScanAny returns a hit within radius among the rows to keep, if there is one.
func (q *Query) ScanAny(code, codes []uint64, radius int, keep Keep) (hit verify.Hit, ok bool) {
	const batch = 1024
	q.hits = q.hits[:0]
	for first := 0; len(codes) > 0; first += batch {
		codes = q.scanSome(code, codes, first, batch, radius)
		if hit, ok := firstKept(q.hits, keep); ok {
			return hit, true
		}
		q.hits = q.hits[:0]
	}
	return 0, false
}

func firstKept(hits []verify.Hit, keep Keep) (hit verify.Hit, ok bool) {
	for _, hit := range hits {
		if keep == nil || keep(hit.Row()) {
			return hit, true
		}
	}
	return 0, false
}
