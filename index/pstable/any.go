package pstable

import (
	"context"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// Any is the (c, r) query. It stops at the first vector that it meets within factor
// times the radius of query. If one lies within the radius itself, it reports false
// with a chance of at most 1 − Recall. The factor is at least 1.
func (ix *Index) Any(query []float32, factor float64) (match Match, found bool, err error) {
	if err := rules.CheckFactor(factor); err != nil {
		return Match{}, false, err
	}
	return vectorstore.One[Match](ix.store, query, func(q *vectorstore.Search) { ix.first(q, factor, vectorstore.NoRow) })
}

func (ix *Index) first(q *vectorstore.Search, factor float64, skip int) {
	q.Improve(ix.rung.Aim(q), factor*ix.rung.radius, math.MaxFloat64, skip)
}

// AnyOther is [Index.Any] for each of vectors against all the others. Element i of
// the result is the row of another vector within factor times the radius of row i,
// or −1. If one lies within the radius itself, the chance of −1 is at most 1 − Recall.
func AnyOther(ctx context.Context, vectors []float32, factor float64, opts Options) ([]int, error) {
	if err := rules.CheckFactor(factor); err != nil {
		return nil, err
	}
	ix, err := Build(ctx, vectors, nil, opts)
	if err != nil {
		return nil, err
	}
	others := make([]int, ix.Len())
	err = parallel.For(ctx, ix.store.Workers, len(others), func(_, row int) {
		q := ix.store.BeginRow(row)
		defer q.End()
		ix.first(q, factor, row)
		others[row], _ = q.Best()
	})
	if err != nil {
		return nil, err
	}
	return others, nil
}
