package cosine

import (
	"context"
	"iter"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A Pair is two similar vectors. Those of a join have A < B, and those of [Dedupe] have the kept vector as A.
type Pair struct {
	A, B       uint64
	Similarity float64
}

// Pairs yields, once each, the pairs of vectors that are at least opts.Threshold similar, equal vectors
// included, in no fixed order. An error comes last, with the zero Pair.
//
// It holds at most as much as an index, however many pairs there are. The vectors must not change
// during the loop.
func Pairs(ctx context.Context, vectors []float32, ids []uint64, opts Options) iter.Seq2[Pair, error] {
	return func(yield func(Pair, error) bool) {
		join, sorted, err := opts.newJoin(ctx, vectors, ids)
		if err == nil {
			err = join.Pairs(ctx, func(p heads.Pair) bool {
				return yield(Pair{A: sorted.At(p.A), B: sorted.At(p.B), Similarity: p.Similarity}, nil)
			})
		}
		if err != nil {
			yield(Pair{}, err)
		}
	}
}

// Clusters returns the groups of two or more vectors that the pairs of [Pairs] connect, directly or
// through others. The ids of a group ascend, and the groups are in order of their first id. Vectors that
// all match each other take time linear in their number.
func Clusters(ctx context.Context, vectors []float32, ids []uint64, opts Options) ([][]uint64, error) {
	join, sorted, err := opts.newJoin(ctx, vectors, ids)
	if err != nil {
		return nil, err
	}
	trees, err := join.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return trees.Groups(sorted), nil
}

// newJoin returns the join of the vectors that Where keeps, and the ids of its rows.
func (o *Options) newJoin(ctx context.Context, values []float32, ids []uint64) (*heads.Join, rules.IDs, error) {
	in, err := newInput(ctx, values, ids, o)
	if err != nil {
		return nil, rules.IDs{}, err
	}
	join := &heads.Join{Threshold: o.Threshold, Workers: rules.Workers(o.Workers), Progress: o.Progress}
	join.Vectors, err = in.sorted(ctx, join.Workers)
	return join, in.ids, err
}
