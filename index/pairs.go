package index

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/join"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

// A Pair is two codes that a join found. From Pairs, A < B. From Join, A is of the
// first set and B of the second.
type Pair struct {
	A, B     uint64
	Distance int
}

// Pairs yields each pair of codes within opts.Radius of each other once, equal
// codes included, in no fixed order. An error comes last, with the zero Pair.
//
// It builds no index: it holds one table at a time, about 12 bytes a code, however
// many pairs there are. It copies the ids, and may copy the codes. The codes must not
// change during the loop.
func Pairs(ctx context.Context, codes, ids []uint64, opts Options) iter.Seq2[Pair, error] {
	return pairsOf(ctx, func() (*joiner, error) { return opts.selfJoiner(ctx, codes, ids) })
}

// Join is Pairs between two sets: it yields each pair of a code of a and a code
// of b within opts.Radius. The sets may share ids. It holds a copy of both.
func Join(ctx context.Context, a, aIDs, b, bIDs []uint64, opts Options) iter.Seq2[Pair, error] {
	return pairsOf(ctx, func() (*joiner, error) {
		a, left, err := opts.ingest(ctx, a, aIDs, false)
		if err != nil {
			return nil, fmt.Errorf("the first set: %w", err)
		}
		b, right, err := opts.ingest(ctx, b, bIDs, false)
		if err != nil {
			return nil, fmt.Errorf("the second set: %w", err)
		}
		if left.Rows == 0 || right.Rows == 0 {
			return opts.newJoiner(ctx, nil, rules.IDs{}, rules.IDs{})
		}
		if left.Rows > rules.MaxRows-right.Rows {
			return nil, fmt.Errorf("%w: a join takes at most %d codes in all; split a set", ErrTooLarge, rules.MaxRows)
		}
		return opts.newJoiner(ctx, slices.Concat(a, b), left, right)
	})
}

// A joiner is a prepared join with its ids. A self-join has no right.
type joiner struct {
	join.Join
	left, right rules.IDs
}

func (o *Options) selfJoiner(ctx context.Context, codes, list []uint64) (*joiner, error) {
	codes, ids, err := o.ingest(ctx, codes, list, false)
	if err != nil {
		return nil, err
	}
	return o.newJoiner(ctx, codes, ids, rules.IDs{})
}

func (o *Options) newJoiner(ctx context.Context, codes []uint64, left, right rules.IDs) (*joiner, error) {
	rows := left.Rows + right.Rows
	if err := rules.CheckMaxMemory(o.MaxMemory, "a join of "+count(rows, "code"), limits.JoinBytes*int64(rows)); err != nil {
		return nil, err
	}
	if o.Family != nil {
		if radius := o.Family.Params().Radius; radius < min(o.Radius, o.Bits) {
			return nil, fmt.Errorf("%w: Family covers radius %d, but Radius is %d; give one that covers it, or none", ErrOptions, radius, o.Radius)
		}
	}
	j := &joiner{join.Join{Bits: o.Bits, Radius: min(o.Radius, o.Bits), Codes: codes, Workers: rules.Workers(o.Workers),
		Seed: o.Seed, Family: o.Family, Budget: o.budget(rows), Progress: o.Progress}, left, right}
	if right.Rows > 0 {
		j.Split = left.Rows
	}
	return j, j.Prepare(ctx)
}

func pairsOf(ctx context.Context, prepare func() (*joiner, error)) iter.Seq2[Pair, error] {
	return func(yield func(Pair, error) bool) {
		j, err := prepare()
		if err == nil {
			err = j.Pairs(ctx, func(link join.Link) bool { return yield(j.pair(int(link.A), int(link.B), int(link.Distance)), nil) })
		}
		if err != nil {
			yield(Pair{}, err)
		}
	}
}

func (j *joiner) pair(a, b, distance int) Pair {
	if j.Split > 0 {
		return Pair{j.left.At(a), j.right.At(b - j.Split), distance}
	}
	return Pair{j.left.At(min(a, b)), j.left.At(max(a, b)), distance}
}
