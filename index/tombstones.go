package index

import "sync/atomic"

// tombstones stamp each deleted row of a piece with its place, from 1, among the
// piece's deletions. A snapshot knows how many it has seen, so all snapshots share
// one set of stamps and a deletion copies nothing.
type tombstones struct {
	pages []atomic.Pointer[stampPage] // each made on first use
}

const pageRows = 1024

type stampPage [pageRows]atomic.Uint32

// stamp returns zero for a row that was never deleted.
func (t *tombstones) stamp(row int) uint32 {
	if i := uint(row) / pageRows; i < uint(len(t.pages)) {
		if page := t.pages[i].Load(); page != nil {
			return page[uint(row)%pageRows].Load()
		}
	}
	return 0
}

// bury stamps one of the given number of rows. It returns t, or a larger set that
// shares its pages. t may be nil.
func (t *tombstones) bury(row int, stamp uint32, rows int) *tombstones {
	i := row / pageRows
	if t == nil || i >= len(t.pages) {
		grown := &tombstones{make([]atomic.Pointer[stampPage], rows/pageRows+rows/(8*pageRows)+1)}
		for j := 0; t != nil && j < len(t.pages); j++ {
			grown.pages[j].Store(t.pages[j].Load())
		}
		t = grown
	}
	if t.pages[i].Load() == nil {
		t.pages[i].Store(new(stampPage))
	}
	t.pages[i].Load()[row%pageRows].Store(stamp)
	return t
}

func (t *tombstones) bytes() (total int64) {
	for i := 0; t != nil && i < len(t.pages); i++ {
		if total += 8; t.pages[i].Load() != nil {
			total += 4 * pageRows
		}
	}
	return total
}
