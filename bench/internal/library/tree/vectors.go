package tree

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/index/lp"
)

func (version) BuildLP(ctx context.Context, vectors []float32, dim int, radius float64) (library.Counter, error) {
	ix, err := lp.Build(ctx, vectors, nil, lp.Options{Dim: dim, Radius: radius, Workers: 1})
	if err != nil {
		return nil, err
	}
	var found []lp.Match
	return func(queries []float32) (count int, err error) {
		for query := range slices.Chunk(queries, dim) {
			found, err = ix.Within(found[:0], query)
			if err != nil {
				return 0, err
			}
			count += len(found)
		}
		return count, nil
	}, nil
}
