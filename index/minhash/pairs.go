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
// It does not copy the slice of signatures, which must not change until the loop ends.
func Pairs(ctx context.Context, signatures []Signature, ids []uint64, opts Options) iter.Seq2[Pair, error] {
	return func(yield func(Pair, error) bool) {
		ix, err := borrow(ctx, signatures, ids, opts)
		if err == nil {
			err = ix.join(ctx, rules.Workers(opts.Workers), yield)
		}
		if err != nil {
			yield(Pair{}, err)
		}
	}
}

// The workers query a wave of rows, whose pairs then go out in order. A wave ends
// early at waveHits, so that a large cluster is streamed and not held. Waves start at
// one row and shrink after such an end, so that few workers hold a vast answer at once.
const (
	waveRows = 4096
	waveHits = 1 << 16
)

func (ix *Index) join(ctx context.Context, workers int, yield func(Pair, error) bool) error {
	if err := ix.buildTables(ctx, workers); err != nil {
		return err
	}
	found := make([][]hit, min(waveRows, ix.Len()))
	for first, wave := 0, 1; first < ix.Len(); {
		var next, held atomic.Int64
		wave = min(wave, len(found), ix.Len()-first)
		err := parallel.For(ctx, workers, min(workers, wave), func(int, int) {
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
		done := found[:min(int(next.Load()), wave)]
		for _, hits := range done {
			for _, h := range hits {
				if !yield(Pair{ix.ids.At(first), ix.ids.At(h.row()), ix.similarity(h)}, nil) {
					return nil
				}
			}
			first++
		}
		clear(done)
		if wave *= 2; held.Load() >= waveHits {
			wave = max(len(done)/2, 1)
		}
	}
	return nil
}
