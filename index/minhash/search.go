package minhash

import (
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

// A hit is a count of differing components in the high half and a row in the low
// half, so hits sort in the order of matches.
type hit uint64

func (h hit) row() int { return int(uint32(h)) }

func (ix *Index) similarity(h hit) float64 {
	return similarity(ix.params.Size-int(h>>32), ix.params.Size)
}

type search struct {
	hashtables.Gatherer
	hits []hit
}

// prefetchRows is how many candidates start to load together.
const prefetchRows = 16

// search finds the matches among the rows from first on. The caller puts the
// result back in the pool.
func (ix *Index) search(values []uint32, first int) *search {
	q, ok := ix.searches.Get().(*search)
	if !ok {
		q = new(search)
	}
	q.Start(ix.Len())
	q.hits = q.hits[:0]
	keep := func(rows []uint32) {
		for _, row := range rows {
			if int(row) < first {
				continue
			}
			if n := agree(values, ix.row(int(row))); n >= ix.agreeing {
				q.hits = append(q.hits, hit(len(values)-n)<<32|hit(row))
			}
		}
	}
	if ix.plan.Scan {
		for rows := range q.Scan(first, ix.Len()) {
			keep(rows)
		}
		return q
	}
	for band := range ix.plan.Tables {
		q.Aim(ix.tables, band, ix.hash(values, band))
	}
	q.Locate(ix.tables)
	for rows := range q.Batches(prefetchRows) {
		if ix.borrowed == nil {
			table.PrefetchRows(ix.values, len(values), rows)
		}
		keep(rows)
	}
	return q
}
