package main

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/coverlsh/coverlsh/index"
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
	for p, err := range index.Pairs(ctx, c.codes, nil, a.indexOptions("finding pairs", c.Bits)) {
		if err == nil {
			err = sorted.add(p.A<<32 | p.B)
		}
		if err != nil {
			return err
		}
	}
	a.stderr.begin("writing pairs")
	out := a.newRows(ctx, "a", "b", "distance")
	var written int64
	err = sorted.each(func(key uint64) error {
		if written++; written%(1<<16) == 0 {
			a.stderr.advance(written, sorted.len())
		}
		first, second := key>>32, key&math.MaxUint32
		out.id(c.names, first)
		out.id(c.names, second)
		out.number(kernels.Hamming(c.code(first), c.code(second)))
		return out.endRow()
	})
	if err != nil {
		return err
	}
	return out.flush()
}
