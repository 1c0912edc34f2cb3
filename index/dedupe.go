package index

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Dedupe goes through the codes in the order given, and keeps each that is not within opts.Radius of a
// kept one. For each of the others, in that order, it returns a pair: A is the id of the nearest code that was
// kept before it, the lowest of several as near, and B is its own. So every dropped code has a kept match, and
// no two kept codes match. Nil ids are the row numbers from 0.
//
// It holds an index of the kept codes meanwhile, within opts.MaxMemory as far as [Index.Add] is. The codes
// that opts.Where leaves out are neither kept nor dropped.
func Dedupe(ctx context.Context, codes, ids []uint64, opts Options) ([]Pair, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	n, err := rules.CheckCodes(codes, opts.Bits)
	if err != nil {
		return nil, err
	}
	kept, err := Build(ctx, nil, nil, Options{
		Bits:      opts.Bits,
		Radius:    opts.Radius,
		MaxMemory: opts.MaxMemory,
		Workers:   opts.Workers,
		Seed:      opts.Seed,
		Family:    opts.Family,
	})
	if err != nil {
		return nil, err
	}
	defer kept.life.Discard()

	words := rules.Words(opts.Bits)
	var dropped []Pair
	err = live.Dedupe(ctx, n, ids, opts.Where, opts.Progress, func(row int, id uint64) error {
		match, added, err := kept.AddIfNew(id, codes[row*words:][:words], opts.Radius)
		if err == nil && !added {
			dropped = append(dropped, Pair{A: match.ID, B: id, Distance: match.Distance})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return dropped, nil
}
