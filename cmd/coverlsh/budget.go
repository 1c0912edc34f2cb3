package main

import (
	"context"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

// needMemory returns an error unless so many more bytes fit.
func needMemory(what string, bytes int64) error {
	if err := room.Need(bytes); err != nil {
		return fmt.Errorf("%s: %w", what, err)
	}
	return nil
}

// needJoin returns an error unless a join of the items fits, with some more bytes for each.
func (a *app) needJoin(c *collection, more int64) error {
	return needMemory("comparing "+a.countItems(c.len()), a.metric().joinBytes(c.items)+more*int64(c.len()))
}

// countItems returns n with the noun for the items of the measure.
func (a *app) countItems(n int) string { return count(n, string(a.item())) }

// newIndex builds the kind of index that the flags ask for. It keeps the metadata itself.
func (a *app) newIndex(ctx context.Context, it items, ids []uint64, metadata []byte) (anyIndex, error) {
	rows := it.len()
	if err := needMemory("indexing "+a.countItems(rows), it.bytes(rows)+8*int64(len(ids))+4*int64(rows)); err != nil {
		return nil, err
	}
	a.stderr.begin("indexing")
	ix, err := a.metric().build(ctx, it, ids, metadata)
	if err != nil {
		return nil, err
	}
	a.indexes = append(a.indexes, ix)
	return ix, nil
}

// buildInSpareMemory is index.Build within the memory that is left. It warns if that or the
// budget makes queries far slower.
func (a *app) buildInSpareMemory(ctx context.Context, codes, ids []uint64, opts index.Options) (*index.Index, error) {
	data := 8 * int64(len(codes))
	budget := limits.Current().Budget(opts.MaxMemory, data)
	if opts.MaxMemory > 0 {
		budget -= int64(len(opts.Metadata))
	}
	opts.BuildMemory = limits.BudgetWithin(room.Spare(limits.BuildPeak(budget)))
	if usual := limits.Unlimited().Budget(0, data); min(budget, opts.BuildMemory) < usual {
		if err := a.warnOfSlowPlan(ctx, codes, ids, opts); err != nil {
			return nil, err
		}
	}
	return index.Build(ctx, codes, ids, opts)
}

// farSlower is the loss of speed to a budget that earns a warning.
const farSlower = 4

// warnOfSlowPlan compares the plan under the options with the one that all the memory would buy.
func (a *app) warnOfSlowPlan(ctx context.Context, codes, ids []uint64, opts index.Options) error {
	spare := opts.BuildMemory
	rows := len(codes) / codeconv.Words(opts.Bits)
	if spare < limits.JoinBytes*int64(rows) { // too little even to plan a larger budget
		a.stderr.say("warning: the memory at hand leaves little room for the index's tables, so queries may be far slower")
		return nil
	}
	defer room.Tidy()
	plan, err := index.NewPlan(ctx, codes, ids, opts)
	if err != nil {
		return err
	}
	room.Tidy()
	opts.MaxMemory = limits.None
	opts.BuildMemory = 0
	best, err := index.NewPlan(ctx, codes, ids, opts)
	if err != nil {
		return err
	}
	loss := best.Speedup / plan.Speedup
	if loss < farSlower {
		return nil
	}
	const slow = "warning: the memory budget makes a query about %.0f times as slow as it would be "
	enough := best.Memory + best.Memory/8
	if enough-int64(len(opts.Metadata)) <= spare {
		a.stderr.say(slow+"with -max-memory %dM", loss, enough>>20+1)
	} else {
		a.stderr.say(slow+"in %s, which is more than is at hand", loss, memory.Size(enough))
	}
	return nil
}
