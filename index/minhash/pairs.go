package minhash

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A Pair is two signatures that a join found, with A < B.
type Pair struct {
	A, B       uint64
	Similarity float64
}

// Pairs yields each pair of signatures that an index built with the same arguments
// would match, once, in order of A and then B. An error comes last, with the zero Pair.
func Pairs(ctx context.Context, signatures []Signature, ids []uint64, opts Options) iter.Seq2[Pair, error] {
	return func(yield func(Pair, error) bool) {
		ix, err := Build(ctx, signatures, ids, opts)
		if err == nil {
			err = ix.join(ctx, rules.Workers(opts.Workers), yield)
		}
		if err != nil {
			yield(Pair{}, err)
		}
	}
}

// The workers query a wave of rows, whose pairs then go out in order. A wave ends
// early at waveHits, so that a large cluster is streamed and not held.
const (
	waveRows = 4096
	waveHits = 1 << 16
)

func (ix *Index) join(ctx context.Context, workers int, yield func(Pair, error) bool) error {
	found := make([][]hit, min(waveRows, ix.Len()))
	for first := 0; first < ix.Len(); {
		var next, held atomic.Int64
		wave := min(len(found), ix.Len()-first)
		err := parallel.For(ctx, workers, workers, func(int, int) {
			for held.Load() < waveHits && ctx.Err() == nil {
				i := int(next.Add(1) - 1)
				if i >= wave {
					return
				}
				q := ix.search(ix.row(first+i), first+i+1)
				slices.SortFunc(q.hits, func(a, b hit) int { return cmp.Compare(a.row(), b.row()) })
				found[i] = slices.Clone(q.hits)
				held.Add(int64(len(q.hits)))
				ix.searches.Put(q)
			}
		})
		if err != nil {
			return err
		}
		for _, hits := range found[:min(int(next.Load()), wave)] {
			for _, h := range hits {
				if !yield(Pair{ix.ids.At(first), ix.ids.At(h.row()), ix.similarity(h)}, nil) {
					return nil
				}
			}
			first++
		}
		clear(found)
	}
	return nil
}
