package tanimoto

import (
	"context"
	"iter"

	"github.com/coverlsh/coverlsh/index/internal/exact/join"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A Pair is two similar codes. Those of a join have A < B, and those of [Dedupe] have the kept code as A.
type Pair struct {
	A, B       uint64
	Similarity float64
}

// Pairs yields, once each, the pairs of codes that are at least opts.Threshold similar, equal codes
// included, in no fixed order. An error comes last, with the zero Pair.
//
// It holds about as much as an index, however many pairs there are. The codes must not change
// during the loop.
func Pairs(ctx context.Context, codes, ids []uint64, opts Options) iter.Seq2[Pair, error] {
	return func(yield func(Pair, error) bool) {
		j, sorted, err := opts.newJoin(ctx, codes, ids)
		if err == nil {
			err = j.Pairs(ctx, func(l join.Link) bool {
				return yield(Pair{sorted.At(int(min(l.A, l.B))), sorted.At(int(max(l.A, l.B))), l.Similarity()}, nil)
			})
		}
		if err != nil {
			yield(Pair{}, err)
		}
	}
}

// Clusters returns the groups of two or more codes that the pairs of [Pairs] connect, directly or
// through others. The ids of a group ascend, and the groups are in order of their first id. Codes that
// all match each other take time linear in their number.
func Clusters(ctx context.Context, codes, ids []uint64, opts Options) ([][]uint64, error) {
	j, sorted, err := opts.newJoin(ctx, codes, ids)
	if err != nil {
		return nil, err
	}
	return j.Clusters(ctx, sorted)
}

func (o *Options) newJoin(ctx context.Context, codes, list []uint64) (*join.Join, rules.IDs, error) {
	codes, ids, err := o.ingest(ctx, codes, list)
	if err != nil {
		return nil, ids, err
	}
	j := o.join(codes)
	return j, ids, j.Prepare(ctx)
}

func (o *Options) join(codes []uint64) *join.Join {
	return &join.Join{Bits: o.Bits, Codes: codes, Workers: rules.Workers(o.Workers), Progress: o.Progress, Tanimoto: true, Threshold: o.Threshold}
}
