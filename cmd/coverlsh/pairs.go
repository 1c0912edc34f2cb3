package main

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/kernels"
)

// manyPairs is where an output counts as vast. Tests lower it.
var manyPairs = 1 << 22

// pairs joins the codes and sorts what that finds, which is quickest. If the pairs are too many to
// hold, it looks up each code in an index instead, which gives them in order as it goes.
func (a *app) pairs(ctx context.Context, files []string) error {
	if err := a.needRadius(); err != nil {
		return err
	}
	out := a.newRows(ctx, "a", "b", a.measure())
	if a.onTexts() {
		return a.textPairs(ctx, files, out)
	}
	c, err := a.collect(ctx, files)
	if err != nil {
		return err
	}
	if len(c.codes) == 0 {
		return out.flush()
	}
	if err := a.needJoin(c, 0); err != nil {
		return err
	}
	// The list may take about as much memory as the index that would replace it.
	limit := max(manyPairs, c.len())
	keys, err := a.joinPairs(ctx, c, int(min(int64(limit), room.Spare(0)/64)))
	switch {
	case errors.Is(err, errTooMany):
		if len(keys) >= limit {
			a.warnOfManyPairs(limit)
		}
		err = a.streamPairs(ctx, c, out)
	case err == nil:
		err = a.printPairs(c, keys, out)
	}
	if err != nil {
		return err
	}
	return out.flush()
}

func (a *app) warnOfManyPairs(limit int) {
	a.stderr.say("warning: there are more than %s, as a group of n near copies makes n²/2; coverlsh clusters lists each member once", count(limit, "pair"))
}

var errTooMany = errors.New("too many pairs")

// joinPairs returns each pair as its two rows in one word, unless there are more than limit.
// Its distance is cheaper to compute again than to keep.
func (a *app) joinPairs(ctx context.Context, c *collection, limit int) ([]uint64, error) {
	const work = "finding pairs"
	if a.bySimilarity() {
		return gather(tanimoto.Pairs(ctx, c.codes, nil, a.tanimotoOptions(work, c.Bits)), limit, func(p tanimoto.Pair) uint64 { return p.A<<32 | p.B })
	}
	return gather(index.Pairs(ctx, c.codes, nil, a.indexOptions(work, c.Bits)), limit, func(p index.Pair) uint64 { return p.A<<32 | p.B })
}

func gather[Pair index.Pair | tanimoto.Pair](pairs iter.Seq2[Pair, error], limit int, key func(Pair) uint64) (keys []uint64, _ error) {
	for p, err := range pairs {
		if err != nil {
			return nil, err
		}
		if len(keys) >= limit {
			return keys, errTooMany
		}
		keys = append(keys, key(p))
	}
	return keys, nil
}

func (a *app) printPairs(c *collection, keys []uint64, out *rowWriter) error {
	a.stderr.begin("writing pairs")
	slices.Sort(keys)
	for i, key := range keys {
		if i%(1<<16) == 0 {
			a.progress(i, len(keys))
		}
		first, second := key>>32, key&math.MaxUint32
		x, y := c.code(first), c.code(second)
		score := float64(kernels.Hamming(x, y))
		if a.bySimilarity() {
			score = float64(kernels.AndCount(x, y)) / float64(max(kernels.OrCount(x, y), 1))
		}
		if err := out.match(c.names, first, c.names, hit{second, score}); err != nil {
			return err
		}
	}
	return nil
}

func (a *app) streamPairs(ctx context.Context, c *collection, out *rowWriter) error {
	room.Tidy()
	if a.maxMemory > 0 {
		a.maxMemory += 8*int64(len(c.codes)) + 1<<20 // a budget that suits a join has no room for a copy of the codes
	}
	ix, err := a.newIndex(ctx, c.codes, nil, c.Bits, nil)
	if err != nil {
		return err
	}
	a.stderr.begin("writing pairs")
	return a.newSearcher(ix, c.Bits, 0).each(ctx, c.codes, func(row int, hits []hit) error {
		hits = slices.DeleteFunc(hits, func(h hit) bool { return h.id <= uint64(row) })
		slices.SortFunc(hits, func(a, b hit) int { return cmp.Compare(a.id, b.id) })
		return out.match(c.names, uint64(row), c.names, hits...)
	})
}
