package main

import (
	"context"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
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

// needJoin returns an error unless a join of the codes fits, with some more bytes for each.
func (a *app) needJoin(c *collection, more int64) error {
	bytes := (limits.JoinBytes + more) * int64(c.len())
	if a.bySimilarity() {
		bytes += 8 * int64(len(c.codes)) // their bit planes
	}
	return needMemory("comparing "+count(c.len(), "code"), bytes)
}

// newIndex builds the kind of index that the flags ask for. It keeps the metadata itself.
func (a *app) newIndex(ctx context.Context, codes, ids []uint64, bits int, metadata []byte) (ix savedIndex, err error) {
	rows := len(codes) / codeconv.Words(bits)
	if err := needMemory("indexing "+count(rows, "code"), 8*(int64(len(codes))+int64(len(ids)))+4*int64(rows)); err != nil {
		return nil, err
	}
	if a.bySimilarity() {
		opts := a.tanimotoOptions("indexing", bits)
		opts.Metadata, opts.ShareMetadata = metadata, true
		ix, err = tanimoto.Build(ctx, codes, ids, opts)
	} else {
		opts := a.indexOptions("indexing", bits)
		opts.Metadata, opts.ShareMetadata = metadata, true
		ix, err = a.buildInSpareMemory(ctx, codes, ids, opts)
	}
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
