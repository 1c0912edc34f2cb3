package tanimoto

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Dedupe goes through the codes in the order given, and keeps each that is less than opts.Threshold similar to every
// kept one. For each of the others, in that order, it returns a pair: A is the id of the most similar code that was
// kept before it, the lowest of several as similar, and B is its own. So every dropped code has a kept match, and
// no two kept codes match. Nil ids are the row numbers from 0.
//
// It holds an index of the kept codes meanwhile, and returns ErrTooLarge once those need more than opts.MaxMemory.
// The codes that opts.Where leaves out are neither kept nor dropped.
func Dedupe(ctx context.Context, codes, ids []uint64, opts Options) ([]Pair, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	n, err := rules.CheckCodes(codes, opts.Bits)
	if err != nil {
		return nil, err
	}
	kept, err := Build(ctx, nil, nil, Options{Bits: opts.Bits, Workers: opts.Workers})
	if err != nil {
		return nil, err
	}
	defer kept.life.Discard()

	words := rules.Words(opts.Bits)
	var dropped []Pair
	err = live.Dedupe(ctx, n, ids, opts.Where, opts.Progress, func(row int, id uint64) error {
		match, added, err := kept.AddIfNew(id, codes[row*words:][:words], opts.Threshold)
		if err != nil {
			return err
		}
		if !added {
			dropped = append(dropped, Pair{A: match.ID, B: id, Similarity: match.Similarity})
			return nil
		}
		idBytes := 8 * int64(kept.Len())
		return rules.CheckMaxMemory(opts.MaxMemory, "the codes kept so far", planes.Bytes(kept.Len(), opts.Bits)+idBytes)
	})
	if err != nil {
		return nil, err
	}
	return dropped, nil
}
