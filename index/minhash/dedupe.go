package minhash

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/live"
)

// Dedupe goes through the signatures in the order given, and keeps each for which no match is found among
// the kept ones. For each of the others, in that order, it returns a pair: A is the id of the most similar match
// that was kept before it, the lowest of several as similar, and B is its own. So every dropped signature
// has a kept match, and two kept ones match only where [Options.Recall] allows a miss. Nil ids are the
// row numbers from 0. Every empty set is kept, as in [Index.AddIfNew].
//
// It holds an index of the kept signatures meanwhile, within opts.MaxMemory as far as [Index.Add] is.
func Dedupe(ctx context.Context, signatures []Signature, ids []uint64, opts Options) (dropped []Pair, err error) {
	opts.Params, err = opts.params(signatures)
	if err != nil {
		return nil, err
	}
	kept, err := Build(ctx, nil, nil, opts)
	if err != nil {
		return nil, err
	}
	defer kept.life.Discard()

	err = live.Dedupe(ctx, len(signatures), ids, nil, func(item int, id uint64) error {
		match, added, err := kept.AddIfNew(id, signatures[item])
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
