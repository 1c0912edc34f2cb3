package tanimoto

import (
	"context"
	"errors"
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/greedy"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Dedupe goes through the codes in the order given, and keeps each that is less than opts.Threshold similar to every
// kept one. For each of the others, in that order, it returns a pair: A is the id of the most similar code that was
// kept before it, the lowest of several as similar, and B is its own. So every dropped code has a kept match, and
// no two kept codes match. Nil ids are the row numbers from 0.
//
// The result does not depend on opts.Workers, and codes that all match each other take time linear in their number.
// It joins the codes, as [Pairs] does, and holds 12 more bytes a code. The pairs take at most 128 bytes a code or
// 8 MiB, and down to 16 bytes a code to fit opts.MaxMemory. Where codes have dozens of matches each, it
// holds an index of the kept codes instead, and asks that on one goroutine.
//
// The codes that opts.Where leaves out are neither kept nor dropped.
func Dedupe(ctx context.Context, codes, ids []uint64, opts Options) ([]Pair, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	if _, err := rules.CheckCodes(codes, opts.Bits); err != nil {
		return nil, err
	}
	given, err := rules.NewSequence(ctx, codes, rules.Words(opts.Bits), ids, opts.Where, rules.Workers(opts.Workers))
	if err != nil {
		return nil, err
	}
	held := planes.Bytes(given.Rows, opts.Bits)
	if err := rules.CheckMaxMemory(opts.MaxMemory, fmt.Sprintf("%d codes", given.Rows), held); err != nil {
		return nil, err
	}
	j := opts.join(given.Items)
	j.Budget = rules.Budget(opts.MaxMemory, held)
	if err := j.Prepare(ctx); err != nil {
		return nil, err
	}
	count, links, err := j.Dedupe(ctx, given.ID)
	if errors.Is(err, greedy.ErrDense) {
		return dedupeByIndex(ctx, &given, &opts)
	}
	if count == 0 {
		return nil, err
	}
	dropped := make([]Pair, 0, count)
	for link := range links {
		dropped = append(dropped, Pair{A: given.ID(int(link.A)), B: given.ID(int(link.B)), Similarity: link.Similarity()})
	}
	return dropped, nil
}

// dedupeByIndex is Dedupe by a call of AddIfNew for each code.
func dedupeByIndex(ctx context.Context, given *rules.Sequence[uint64], opts *Options) ([]Pair, error) {
	kept, err := Build(ctx, nil, nil, Options{Bits: opts.Bits, Workers: opts.Workers})
	if err != nil {
		return nil, err
	}
	defer kept.life.Discard()

	words := rules.Words(opts.Bits)
	var dropped []Pair
	err = live.Dedupe(ctx, given.Rows, nil, opts.Progress, func(row int, _ uint64) error {
		id := given.ID(row)
		match, added, err := kept.AddIfNew(id, given.Items[row*words:][:words], opts.Threshold)
		if err == nil && !added {
			dropped = append(dropped, Pair{A: match.ID, B: id, Similarity: match.Similarity})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return dropped, nil
}
