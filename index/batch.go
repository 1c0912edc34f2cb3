package index

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/segment"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/verify"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// WithinBatch returns, for each of queries, what Within would. It overlaps their
// cache misses, shares their scans, and spreads them over the index's workers.
// The result reuses the memory of dst and its lists, which may be nil or an
// earlier result. Queries of one batch may see different moments of a changing index.
// On an error the result is empty.
func (ix *Index) WithinBatch(ctx context.Context, dst [][]Match, queries []uint64, radius int) ([][]Match, error) {
	return View{ix: ix}.WithinBatch(ctx, dst, queries, radius)
}

// WithinBatch is [Index.WithinBatch] for the view's ids.
func (v View) WithinBatch(ctx context.Context, dst [][]Match, queries []uint64, radius int) ([][]Match, error) {
	if err := setup.CheckRadius(radius); err != nil {
		return dst[:0], err
	}
	radius, words := min(radius, v.ix.opts.Bits), setup.Words(v.ix.opts.Bits)
	return v.ix.batch(ctx, dst, queries, func(r *reader, lists [][]Match, queries []uint64) {
		for i := range r.pieces() {
			p := r.piece(i)
			emit := func(query int, hits []verify.Hit) {
				if len(hits) > 0 {
					lists[query] = r.mergeHits(lists[query], 0, p, hits, v.keep)
				}
			}
			if p.segment != nil {
				p.segment.WithinBatch(&r.query, r.batch, queries, radius, emit)
			} else {
				r.batch.Scan(&r.query, queries, p.codes(), words, radius, emit)
			}
		}
	})
}

// NearestBatch is to Nearest what WithinBatch is to Within.
func (ix *Index) NearestBatch(ctx context.Context, dst [][]Match, queries []uint64, k int) ([][]Match, error) {
	return View{ix: ix}.NearestBatch(ctx, dst, queries, k)
}

// NearestBatch is [Index.NearestBatch] for the view's ids.
func (v View) NearestBatch(ctx context.Context, dst [][]Match, queries []uint64, k int) ([][]Match, error) {
	if err := checkK(k); err != nil {
		return dst[:0], err
	}
	bits, words := v.ix.opts.Bits, setup.Words(v.ix.opts.Bits)
	return v.ix.batch(ctx, dst, queries, func(r *reader, lists [][]Match, queries []uint64) {
		k, only := min(k, r.live), r.piece(0)
		// Queries that must scan can share the scan, if no row is to be left out.
		share := r.pieces() == 1 && only.segment != nil && only.deaths == 0 && v.keep == nil
		r.batch.Reset()
		for i := range lists {
			query := queries[i*words:][:words]
			if !r.climb(query, k, v.keep) {
				if share {
					r.batch.Postpone(i, query)
					continue
				}
				r.nearest(query, k, bits, 0, v.keep)
			}
			lists[i] = append(lists[i], r.best...)
		}
		r.batch.ScanNearest(&r.query, only.codes(), words, k, func(query int, hits []verify.Hit) {
			lists[query] = r.mergeHits(lists[query], 0, only, hits, nil)
		})
	})
}

// batch has answer fill the empty lists of a few queries at a time.
func (ix *Index) batch(ctx context.Context, dst [][]Match, queries []uint64, answer func(r *reader, lists [][]Match, queries []uint64)) ([][]Match, error) {
	n, err := setup.CheckCodes(queries, ix.opts.Bits)
	if err != nil {
		return dst[:0], err
	}
	if ix.current.Load() == nil {
		return dst[:0], ErrClosed
	}
	dst = slices.Grow(dst[:0], n)[:n]
	words, workers := setup.Words(ix.opts.Bits), setup.Workers(ix.opts.Workers)
	var closed atomic.Bool
	err = parallel.Blocks(ctx, workers, n, max(min((n+workers-1)/workers, segment.BatchQueries), 1), func(_, lo, hi int) {
		r, err := ix.read()
		if err != nil {
			closed.Store(true)
			return
		}
		defer r.release()
		if r.batch == nil {
			r.batch = new(segment.Batch)
		}
		for i := lo; i < hi; i++ {
			dst[i] = dst[i][:0]
		}
		answer(r, dst[lo:hi], queries[lo*words:hi*words])
	})
	if closed.Load() {
		err = ErrClosed
	}
	if err != nil {
		return dst[:0], err
	}
	return dst, nil
}
