package main

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/kernels"
)

// pairsInMemory is how many pairs are sorted at a time, at 8 bytes each.
const pairsInMemory = 16 << 20

func (a *app) pairs(ctx context.Context, files []string) (err error) {
	if err := a.needRadius(); err != nil {
		return err
	}
	c, err := a.collect(ctx, files)
	if err != nil || len(c.codes) == 0 {
		return err
	}
	if c.names.end() > math.MaxUint32 {
		return fmt.Errorf("%d codes are over the limit of %d", c.names.end(), uint32(math.MaxUint32))
	}

	// A pair is sorted as its two rows in one word; its distance is cheaper to
	// compute again than to keep.
	sorted := &sorter{limit: pairsInMemory, unfinished: &a.unfinished}
	defer func() { err = errors.Join(err, sorted.close()) }()
	if err := a.eachPair(ctx, c, func(first, second uint64) error { return sorted.add(first<<32 | second) }); err != nil {
		return err
	}
	a.stderr.begin("writing pairs")
	out := a.newRows(ctx, "a", "b", a.measure())
	var written int64
	err = sorted.each(func(key uint64) error {
		if written++; written%(1<<16) == 0 {
			a.stderr.advance(written, sorted.len())
		}
		first, second := key>>32, key&math.MaxUint32
		out.id(c.names, first)
		out.id(c.names, second)
		if x, y := c.code(first), c.code(second); a.bySimilarity() {
			out.fraction(float64(kernels.AndCount(x, y)) / float64(max(kernels.OrCount(x, y), 1)))
		} else {
			out.number(kernels.Hamming(x, y))
		}
		return out.endRow()
	})
	if err != nil {
		return err
	}
	return out.flush()
}

// eachPair visits the rows of each pair, until the join or visit fails.
func (a *app) eachPair(ctx context.Context, c *collection, visit func(first, second uint64) error) error {
	const work = "finding pairs"
	if a.bySimilarity() {
		return visitAll(tanimoto.Pairs(ctx, c.codes, nil, a.tanimotoOptions(work, c.Bits)), func(p tanimoto.Pair) error { return visit(p.A, p.B) })
	}
	return visitAll(index.Pairs(ctx, c.codes, nil, a.indexOptions(work, c.Bits)), func(p index.Pair) error { return visit(p.A, p.B) })
}

func visitAll[Pair index.Pair | tanimoto.Pair](pairs iter.Seq2[Pair, error], visit func(Pair) error) error {
	for p, err := range pairs {
		if err == nil {
			err = visit(p)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
