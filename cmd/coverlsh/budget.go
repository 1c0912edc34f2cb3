package main

import (
	"context"
	"fmt"
	"math"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// needMemory returns an error unless so many more bytes fit.
func needMemory(what string, bytes int64) error {
	if err := room.Need(bytes); err != nil {
		return fmt.Errorf("%s: %w", what, err)
	}
	return nil
}

// joinBytes is what a join takes for a code: its table, the marks of equal codes and the first results.
const joinBytes = 16

// needJoin returns an error unless a join of the codes fits, with some more bytes for each.
func (a *app) needJoin(c *collection, more int64) error {
	bytes := (joinBytes + more) * int64(c.len())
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
		if ctx, err = a.fitBudget(ctx, codes, ids, opts); err == nil {
			ix, err = index.Build(ctx, codes, ids, opts)
		}
	}
	if err != nil {
		return nil, err
	}
	a.indexes = append(a.indexes, ix)
	return ix, nil
}

// farSlower is the loss of speed to a budget that earns a warning.
const farSlower = 4

// fitBudget returns a context in which an index keeps to the memory that is left. It warns if
// that or the budget makes queries far slower.
func (a *app) fitBudget(ctx context.Context, codes, ids []uint64, opts index.Options) (context.Context, error) {
	labels, usual := int64(len(opts.Metadata)), memory.DefaultBudget(8*int64(len(codes)))
	budget := usual
	if opts.MaxMemory > 0 {
		budget = min(opts.MaxMemory-labels, room.Limit())
	}
	spare := room.Spare(budget+budget/4) / 5 * 4 // a build may pass its budget by a quarter
	fitted := memory.WithCeiling(ctx, spare)
	if min(spare, budget) >= usual && usual < memory.DefaultBudgetCap() {
		return fitted, nil
	}
	if rows := len(codes) / codeconv.Words(opts.Bits); spare < joinBytes*int64(rows) { // too little even to plan a larger budget
		a.stderr.say("warning: the memory at hand leaves little room for the index's tables, so queries may be far slower")
		return fitted, nil
	}
	plan, err := index.NewPlan(fitted, codes, ids, opts)
	if err != nil {
		return nil, err
	}
	opts.MaxMemory = math.MaxInt64
	best, err := index.NewPlan(ctx, codes, ids, opts)
	if loss := best.Speedup / plan.Speedup; err == nil && loss >= farSlower {
		const slow = "warning: the memory budget makes a query about %.0f times as slow as it would be "
		if enough := best.Memory + best.Memory/8; enough-labels <= spare {
			a.stderr.say(slow+"with -max-memory %dM", loss, enough>>20+1)
		} else {
			a.stderr.say(slow+"in %s, which is more than is at hand", loss, memory.Size(enough))
		}
	}
	room.Tidy()
	return fitted, err
}
