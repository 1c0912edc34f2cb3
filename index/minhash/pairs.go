package minhash

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A Pair is two signatures that a join found. Pairs gives them with A < B, and Dedupe with the kept one as A.
type Pair struct {
	A, B       uint64
	Similarity float64
}

// Pairs yields each pair of signatures that an index built with the same arguments
// would match, once, in order of A and then B. An error comes last, with the zero Pair.
// It does not copy the slice of signatures, which must not change until the loop ends.
func Pairs(ctx context.Context, signatures []Signature, ids []uint64, opts Options) iter.Seq2[Pair, error] {
	return func(yield func(Pair, error) bool) {
		b, err := newBatch(ctx, signatures, ids, opts)
		if err == nil {
			err = b.join(ctx, rules.Workers(opts.Workers), yield)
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

func (b *batch) join(ctx context.Context, workers int, yield func(Pair, error) bool) error {
	tables, err := b.buildTables(ctx, workers)
	if err != nil {
		return err
	}
	finders := make([]*pairFinder, workers)
	found := make([][]hit, min(waveRows, b.rows()))
	for first, wave := 0, 1; first < b.rows(); {
		var next, held atomic.Int64
		wave = min(wave, len(found), b.rows()-first)
		err := parallel.For(ctx, workers, min(workers, wave), func(worker, _ int) {
			if finders[worker] == nil {
				finders[worker] = &pairFinder{batch: b, tables: tables}
			}
			for held.Load() < waveHits && ctx.Err() == nil {
				i := int(next.Add(1) - 1)
				if i >= wave {
					return
				}
				found[i] = slices.Clone(finders[worker].laterHits(first + i))
				held.Add(int64(len(found[i])))
			}
		})
		if err != nil {
			return err
		}
		done := found[:min(int(next.Load()), wave)]
		for _, hits := range done {
			for _, h := range hits {
				if !yield(Pair{b.ids.At(first), b.ids.At(h.row()), b.similarity(h.differing())}, nil) {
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

// buildTables returns a table for each band, or nil if there is no band or no row.
func (b *batch) buildTables(ctx context.Context, workers int) (tables *hashtables.Tables, err error) {
	if b.bands > 0 && b.rows() > 0 {
		tables, err = hashtables.BuildStaged(ctx, b.bands, b.rows(), workers, func(_ int, dst []uint64, first, row int) {
			b.hashBands(dst, b.row(row), first)
		})
	}
	return tables, err
}

// A pairFinder is one worker of a join.
type pairFinder struct {
	*batch
	tables   *hashtables.Tables
	gatherer hashtables.Gatherer
	spare    scratch
	hits     []hit
}

// laterHits returns the matches of a row among those after it, in order of row. The next call reuses the slice.
func (f *pairFinder) laterHits(row int) []hit {
	f.gatherer.Start(f.rows())
	f.hits = f.hits[:0]
	if f.tables == nil {
		for others := range f.gatherer.Scan(row+1, f.rows()) {
			f.compareRows(row, others)
		}
		return f.hits
	}
	f.gatherer.Find(f.tables, f.hashAll(f.row(row), &f.spare))
	for others := range f.gatherer.Batches(hashtables.Whole) {
		f.compareRows(row, others)
	}
	slices.SortFunc(f.hits, func(a, b hit) int { return cmp.Compare(a.row(), b.row()) })
	return f.hits
}

// compareRows adds the hits of a row among some others, as far as they come after it.
func (f *pairFinder) compareRows(row int, others []uint32) {
	values := f.row(row)
	for _, other := range others {
		if int(other) <= row {
			continue
		}
		differing, matches := f.compare(values, f.row(int(other)))
		if matches {
			f.hits = append(f.hits, newHit(differing, other))
		}
	}
}
