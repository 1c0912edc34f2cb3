package cosine

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// taskValues is about how many coordinates are checked or copied between two looks at the context.
const taskValues = 1 << 19

// An input is the checked arguments of a build or a join.
type input struct {
	given heads.Vectors // the caller's
	ids   rules.IDs     // of those that Where keeps, ascending
	order []uint32      // for each of ids, its row in given; nil if that is its own place
}

func newInput(ctx context.Context, values []float32, ids []uint64, opts *Options) (in input, err error) {
	if err := opts.check(); err != nil {
		return in, err
	}
	in.given, err = asVectors(values, opts.Dim, "vector")
	if err != nil {
		return in, err
	}
	in.ids, in.order, err = rules.SortIDs(ctx, ids, in.given.Rows())
	if err != nil {
		return in, err
	}
	if opts.Where != nil {
		in.ids, in.order = rules.Select(in.ids, in.order, opts.Where)
	}
	if err := opts.checkMemory(in.ids); err != nil {
		return in, err
	}
	return in, in.checkValues(ctx)
}

// row returns the row in given of the id at some place.
func (in *input) row(place int) int {
	if in.order == nil {
		return place
	}
	return int(in.order[place])
}

func (in *input) checkValues(ctx context.Context) error {
	taskRows := taskValues / in.given.Dim
	for place := range in.ids.Rows {
		if place%taskRows == 0 && ctx.Err() != nil {
			break
		}
		if err := checkRow(in.given, in.row(place), "vector"); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// sorted returns the vectors in order of id. They may be the caller's.
func (in *input) sorted(ctx context.Context, workers int) (heads.Vectors, error) {
	if in.order == nil {
		return in.given, nil
	}
	return gather(ctx, in.given, in.ids.Rows, in.row, workers)
}

// gather returns a copy of n vectors, padded as the rows of an index are. Its row i is row from(i) of the given ones.
func gather(ctx context.Context, given heads.Vectors, n int, from func(i int) int, workers int) (heads.Vectors, error) {
	copied := paddedVectors(memory.Make[float32](n*2*rowWords(given.Dim)), given.Dim)
	if err := memory.Populate(ctx, workers, copied.Values); err != nil {
		return copied, err
	}
	err := parallel.Blocks(ctx, workers, n, taskValues/given.Dim, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			copy(copied.Row(i), given.Row(from(i)))
		}
	})
	return copied, err
}
