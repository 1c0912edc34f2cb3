package cosine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A View answers queries as if its index had only some of its ids.
type View struct {
	ix   *Index
	keep func(id uint64) bool
}

// Where returns the view of the ids for which keep returns true. It copies nothing. Queries call
// keep on the ids of vectors that may be in the answer, in any order and perhaps more than once, and
// a batch calls it from several goroutines.
func (ix *Index) Where(keep func(id uint64) bool) View { return View{ix, keep} }

// Within appends to dst every vector that is at least threshold similar to query, the most similar
// first and then by ID. Once dst has room it allocates nothing, apart from scratch space that is
// made for a larger answer and then reused.
func (ix *Index) Within(dst []Match, query []float32, threshold float64) ([]Match, error) {
	return View{ix: ix}.Within(dst, query, threshold)
}

// Within is [Index.Within] for the view's ids.
func (v View) Within(dst []Match, query []float32, threshold float64) ([]Match, error) {
	return v.one(dst, query, threshold, math.MaxInt)
}

// Nearest appends to dst the k vectors most similar to query, or all if there are fewer, in the
// order of Within.
func (ix *Index) Nearest(dst []Match, query []float32, k int) ([]Match, error) {
	return View{ix: ix}.Nearest(dst, query, k)
}

// Nearest is [Index.Nearest] for the view's ids.
func (v View) Nearest(dst []Match, query []float32, k int) ([]Match, error) {
	return v.one(dst, query, -1, k)
}

func (v View) one(dst []Match, query []float32, threshold float64, k int) ([]Match, error) {
	if err := cmp.Or(checkVector(query, v.ix.opts.Dim, "the query"), checkThreshold(threshold), rules.CheckK(k)); err != nil {
		return dst, err
	}
	s := newSearch()
	defer s.release()
	found, err := s.findOne(v.ix, heads.Query{Vector: query, Threshold: threshold, K: k}, v.keep)
	return appendMatches(dst, found), err
}

// WithinBatch returns, for each of queries, what Within would, and spreads them over the index's
// workers. They share their reads, and all see the index at the same moment. The result reuses the memory of
// dst and its lists, which may be nil or an earlier result. On an error it is empty.
func (ix *Index) WithinBatch(ctx context.Context, dst [][]Match, queries []float32, threshold float64) ([][]Match, error) {
	return View{ix: ix}.WithinBatch(ctx, dst, queries, threshold)
}

// WithinBatch is [Index.WithinBatch] for the view's ids.
func (v View) WithinBatch(ctx context.Context, dst [][]Match, queries []float32, threshold float64) ([][]Match, error) {
	return v.many(ctx, dst, queries, threshold, math.MaxInt)
}

// NearestBatch is to Nearest what WithinBatch is to Within.
func (ix *Index) NearestBatch(ctx context.Context, dst [][]Match, queries []float32, k int) ([][]Match, error) {
	return View{ix: ix}.NearestBatch(ctx, dst, queries, k)
}

// NearestBatch is [Index.NearestBatch] for the view's ids.
func (v View) NearestBatch(ctx context.Context, dst [][]Match, queries []float32, k int) ([][]Match, error) {
	return v.many(ctx, dst, queries, -1, k)
}

func (v View) many(ctx context.Context, dst [][]Match, values []float32, threshold float64, k int) ([][]Match, error) {
	queries, err := checkQueries(values, v.ix.opts.Dim)
	if err = cmp.Or(err, checkThreshold(threshold), rules.CheckK(k)); err != nil {
		return dst[:0], err
	}
	held := newSearch()
	defer held.release()
	if err := v.ix.life.Enter(&held.hold); err != nil {
		return dst[:0], err
	}
	defer held.hold.Leave()

	n := queries.Rows()
	dst = slices.Grow(dst[:0], n)[:n]
	workers := rules.Workers(v.ix.opts.Workers)
	size := min(n/workers+1, heads.BatchSize)
	err = parallel.Blocks(ctx, workers, n, size, func(_, lo, hi int) {
		s := newSearch()
		defer s.release()
		for i := lo; i < hi; i++ {
			s.queries = append(s.queries, heads.Query{Vector: queries.Row(i), Threshold: threshold, K: k})
		}
		for i, found := range s.find(held.hold.Snapshot, v.keep) {
			dst[lo+i] = appendMatches(dst[lo+i][:0], found)
		}
	})
	if err != nil {
		return dst[:0], err
	}
	return dst, nil
}

func checkQueries(values []float32, dim int) (heads.Vectors, error) {
	queries, err := asVectors(values, dim, "query")
	for row := 0; err == nil && row < queries.Rows(); row++ {
		err = checkRow(queries, row, "query")
	}
	return queries, err
}

func appendMatches(dst []Match, found []heads.Match) []Match {
	dst = slices.Grow(dst, len(found))
	for _, match := range found {
		dst = append(dst, Match(match))
	}
	return dst
}
