package main

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

// manyPairs is where an output counts as vast. Tests lower it.
var manyPairs = 1 << 22

func (a *app) pairs(ctx context.Context, files []string) error {
	if err := a.needMeasure(); err != nil {
		return err
	}
	args, err := a.locateAll(files)
	if err != nil {
		return err
	}
	m := a.measure()
	out := a.newRows(ctx, "a", "b", m.scoreName())
	if err := m.pairs(ctx, args, out); err != nil {
		return err
	}
	return out.flush()
}

// pairs joins the items and sorts what that finds, which is quickest. If the pairs are too many to
// hold, it looks up each item in an index instead, which gives them in order as it goes.
func (e exact) pairs(ctx context.Context, args []argument, out *rowWriter) error {
	a := e.app
	c, err := a.collect(ctx, args)
	if err != nil || c.len() == 0 {
		return err
	}
	if err := a.needJoin(c, 0); err != nil {
		return err
	}
	// The list may take about as much memory as the index that would replace it.
	limit := max(manyPairs, c.len())
	keys, err := a.joinPairs(ctx, c, int(min(int64(limit), room.Spare(0)/64)))
	if errors.Is(err, errTooMany) {
		if len(keys) >= limit {
			a.warnOfManyPairs(limit)
		}
		return a.streamPairs(ctx, c, out)
	}
	if err != nil {
		return err
	}
	return a.printPairs(c, keys, out)
}

func (a *app) warnOfManyPairs(limit int) {
	a.stderr.say("warning: there are more than %s, as a group of n near copies makes n²/2; coverlsh clusters lists each member once", count(limit, "pair"))
}

var errTooMany = errors.New("too many pairs")

// joinPairs returns each pair as its two rows in one word, unless there are more than limit.
// Its score is cheaper to compute again than to keep.
func (a *app) joinPairs(ctx context.Context, c *collection, limit int) ([]uint64, error) {
	a.stderr.begin("finding pairs")
	var keys []uint64
	for p, err := range a.metric().pairs(ctx, c.items) {
		if err != nil {
			return nil, err
		}
		if len(keys) >= limit {
			return keys, errTooMany
		}
		keys = append(keys, p.a<<32|p.b)
	}
	return keys, nil
}

func (a *app) printPairs(c *collection, keys []uint64, out *rowWriter) error {
	a.stderr.begin("writing pairs")
	slices.Sort(keys)
	m := a.metric()
	for i, key := range keys {
		if i%(1<<16) == 0 {
			a.progress(i, len(keys))
		}
		first, second := key>>32, key&math.MaxUint32
		score := m.score(c.at(first), c.at(second))
		if err := out.match(c.names, first, c.names, hit{second, score}); err != nil {
			return err
		}
	}
	return nil
}

func (a *app) streamPairs(ctx context.Context, c *collection, out *rowWriter) error {
	room.Tidy()
	if a.maxMemory > 0 {
		a.maxMemory += c.bytes(c.len()) + 1<<20 // a budget that suits a join has no room for a copy of the items
	}
	ix, err := a.newIndex(ctx, c.items, nil, nil)
	if err != nil {
		return err
	}
	a.stderr.begin("writing pairs")
	return ix.searcher(a.criterion, a.progress).each(ctx, c.items, func(row int, hits []hit) error {
		hits = slices.DeleteFunc(hits, func(h hit) bool { return h.id <= uint64(row) })
		slices.SortFunc(hits, func(a, b hit) int { return cmp.Compare(a.id, b.id) })
		return out.match(c.names, uint64(row), c.names, hits...)
	})
}
