package cosine

import (
	"context"
	"slices"
)

// Dedupe goes through the vectors in the order given, and keeps each that is less than opts.Threshold similar to every
// kept one. For each of the others, in that order, it returns a pair: A is the id of the most similar vector that was
// kept before it, the lowest of several as similar, and B is its own. So every dropped vector has a kept match, and
// no two kept vectors match. Nil ids are the row numbers from 0.
//
// It is a join, like [Pairs], and its result does not depend on opts.Workers. Vectors that all match each other take
// time linear in their number. Beside the join's memory it holds 32 bytes a vector, and pairs of up to 512 bytes
// a vector, or fewer to fit opts.MaxMemory.
//
// The vectors that opts.Where leaves out are neither kept nor dropped.
func Dedupe(ctx context.Context, vectors []float32, ids []uint64, opts Options) ([]Pair, error) {
	in, err := newInput(ctx, vectors, ids, &opts)
	if err != nil {
		return nil, err
	}
	rows := make([]uint32, in.ids.Rows)
	for place := range rows {
		rows[place] = uint32(in.row(place))
	}
	slices.Sort(rows)

	f := newFilter(&in, ids, &opts)
	if _, err := f.decide(ctx, rows, stretch{0, in.given.Rows()}); err != nil {
		return nil, err
	}
	var dropped []Pair
	for _, row := range rows {
		if f.isDropped(row) {
			keeper := f.keepers[row]
			dropped = append(dropped, Pair{A: keeper.ID, B: f.id(row), Similarity: keeper.Similarity})
		}
	}
	if opts.Progress != nil {
		opts.Progress(in.given.Rows(), in.given.Rows())
	}
	return dropped, nil
}
