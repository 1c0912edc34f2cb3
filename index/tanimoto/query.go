package tanimoto

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A View answers queries as if its index had only some of its ids.
type View struct {
	ix   *Index
	keep func(id uint64) bool
}

// Where returns the view of the ids for which keep returns true. It copies nothing. Queries call
// keep on the ids of codes that may be in the answer, in any order and perhaps more than once, and
// a batch calls it from several goroutines.
func (ix *Index) Where(keep func(id uint64) bool) View { return View{ix, keep} }

// Within appends to dst every code that is at least threshold similar to query, the most similar
// first and then by ID. Once dst has room it allocates nothing, apart from scratch space that is
// made for a larger answer and then reused.
func (ix *Index) Within(dst []Match, query []uint64, threshold float64) ([]Match, error) {
	return View{ix: ix}.Within(dst, query, threshold)
}

// Within is [Index.Within] for the view's ids.
func (v View) Within(dst []Match, query []uint64, threshold float64) ([]Match, error) {
	return v.one(dst, query, threshold, math.MaxInt)
}

// Nearest appends to dst the k codes most similar to query, or all if there are fewer, in the
// order of Within.
func (ix *Index) Nearest(dst []Match, query []uint64, k int) ([]Match, error) {
	return View{ix: ix}.Nearest(dst, query, k)
}

// Nearest is [Index.Nearest] for the view's ids.
func (v View) Nearest(dst []Match, query []uint64, k int) ([]Match, error) {
	return v.one(dst, query, 0, k)
}

func (v View) one(dst []Match, query []uint64, threshold float64, k int) ([]Match, error) {
	if err := cmp.Or(rules.CheckCode(query, v.ix.opts.Bits), checkThreshold(threshold), rules.CheckK(k)); err != nil {
		return dst, err
	}
	s, err := v.ix.begin()
	if err != nil {
		return dst, err
	}
	defer s.release()
	return s.find(dst, request{query, threshold, k, v.keep}), nil
}

// WithinBatch returns, for each of queries, what Within would, and spreads them over the index's
// workers. All see the index at the same moment. The result reuses the memory of dst and its lists,
// which may be nil or an earlier result. On an error it is empty.
func (ix *Index) WithinBatch(ctx context.Context, dst [][]Match, queries []uint64, threshold float64) ([][]Match, error) {
	return View{ix: ix}.WithinBatch(ctx, dst, queries, threshold)
}

// WithinBatch is [Index.WithinBatch] for the view's ids.
func (v View) WithinBatch(ctx context.Context, dst [][]Match, queries []uint64, threshold float64) ([][]Match, error) {
	return v.many(ctx, dst, queries, threshold, math.MaxInt)
}

// NearestBatch is to Nearest what WithinBatch is to Within.
func (ix *Index) NearestBatch(ctx context.Context, dst [][]Match, queries []uint64, k int) ([][]Match, error) {
	return View{ix: ix}.NearestBatch(ctx, dst, queries, k)
}

// NearestBatch is [Index.NearestBatch] for the view's ids.
func (v View) NearestBatch(ctx context.Context, dst [][]Match, queries []uint64, k int) ([][]Match, error) {
	return v.many(ctx, dst, queries, 0, k)
}

func (v View) many(ctx context.Context, dst [][]Match, queries []uint64, threshold float64, k int) ([][]Match, error) {
	n, err := rules.CheckCodes(queries, v.ix.opts.Bits)
	if err = cmp.Or(err, checkThreshold(threshold), rules.CheckK(k)); err != nil {
		return dst[:0], err
	}
	held, err := v.ix.begin()
	if err != nil {
		return dst[:0], err
	}
	defer held.release()
	dst = slices.Grow(dst[:0], n)[:n]
	words := rules.Words(v.ix.opts.Bits)
	err = parallel.For(ctx, rules.Workers(v.ix.opts.Workers), n, func(_, i int) {
		s := held.fork()
		defer s.leave()
		dst[i] = s.find(dst[i][:0], request{queries[i*words:][:words], threshold, k, v.keep})
	})
	if err != nil {
		return dst[:0], err
	}
	return dst, nil
}
