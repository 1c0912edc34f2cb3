package index

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// WithinBatch returns, for each of queries, what Within would. It overlaps their
// cache misses, shares their scans, and spreads them over the index's workers. With fewer
// queries than workers, it splits each scan among them.
// The result reuses the memory of dst and its lists, which may be nil or an
// earlier result. On an error it is empty.
func (ix *Index) WithinBatch(ctx context.Context, dst [][]Match, queries []uint64, radius int) ([][]Match, error) {
	return View{ix: ix}.WithinBatch(ctx, dst, queries, radius)
}

// WithinBatch is [Index.WithinBatch] for the view's ids.
func (v View) WithinBatch(ctx context.Context, dst [][]Match, queries []uint64, radius int) ([][]Match, error) {
	if err := rules.CheckRadius(radius); err != nil {
		return dst[:0], err
	}
	radius = min(radius, v.ix.opts.Bits)
	return v.ix.batch(ctx, dst, queries, segment.BatchQueries, func(r *reader, g group) {
		for i := r.First(); i < r.Pieces(); i++ {
			p := r.Piece(i)
			emit := func(query int, hits []verify.Hit) {
				if len(hits) > 0 {
					g.lists[query] = r.mergeHits(g.lists[query], 0, p, hits, v.keep)
				}
			}
			viewOf(p).WithinBatch(&r.query, &r.scanner, g.queries, radius, emit)
			if n := r.scanner.Len(); n > 0 {
				r.scanner.Split(&r.query, viewOf(p).Rows(n), segment.All, g.workers, emit)
			}
		}
	})
}

// A group is some queries of a batch, with their empty lists and the goroutines that their scans may use.
type group struct {
	lists   [][]Match
	queries []uint64
	workers int
}

// batch has answer take up to most queries at a time, all on one snapshot.
func (ix *Index) batch(ctx context.Context, dst [][]Match, queries []uint64, most int, answer func(*reader, group)) ([][]Match, error) {
	n, err := rules.CheckCodes(queries, ix.opts.Bits)
	if err != nil {
		return dst[:0], err
	}
	held, err := ix.read()
	if err != nil {
		return dst[:0], err
	}
	defer held.release()
	dst = slices.Grow(dst[:0], n)[:n]
	words, workers := rules.Words(ix.opts.Bits), rules.Workers(ix.opts.Workers)
	size, each := min((n+workers-1)/workers, most), max(workers/max(n, 1), 1)
	if main := held.Piece(held.First()).Segment; n < min(workers, segment.BatchQueries) && main.Layout == nil {
		size, each = n, workers // all will scan, so they share their reads as well
	}
	err = parallel.Blocks(ctx, workers, n, max(size, 1), func(worker, lo, hi int) {
		r := held
		if worker > 0 {
			r = held.fork()
			defer r.leave()
		}
		for i := lo; i < hi; i++ {
			dst[i] = dst[i][:0]
		}
		answer(r, group{dst[lo:hi], queries[lo*words : hi*words], each})
	})
	if err != nil {
		return dst[:0], err
	}
	return dst, nil
}
