package join

import (
	"context"
	"iter"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/greedy"
	"github.com/coverlsh/coverlsh/kernels"
)

// Dedupe keeps each row that matches no earlier kept one. It returns the number of the others and, in order, a link
// to each from its nearest such row, or from that with the lowest id of several.
//
// Its errors are those of Pairs, and greedy.ErrDense.
func (j *Join) Dedupe(ctx context.Context, id func(row int) uint64) (count int, dropped iter.Seq[Link], err error) {
	progress := greedy.Progress{Rows: j.rows, Report: j.Progress}
	j.Progress = progress.Step
	f := greedy.Filter{
		Rows:          j.rows,
		Items:         j.items(),
		MayHaveCopies: j.twins.Leaders(),
		Copies:        func(item uint32) []uint32 { return j.matchingTwins(int(item)) },
		Space:         &space{join: j},
		HasIndex:      true,
		Budget:        max(j.spare(), 1),
		Nearer: func(row, a, b uint32) bool {
			scoreA, scoreB := j.score(j.measure(a, row)), j.score(j.measure(b, row))
			return scoreA > scoreB || (scoreA == scoreB && id(int(a)) < id(int(b)))
		},
		Join: func(ctx context.Context, items []uint32, visit func(a, b uint32)) error {
			j.narrow(items)
			if err := j.plan(); err != nil {
				return err
			}
			return j.each(ctx, func(link Link) bool {
				visit(link.A, link.B)
				return true
			})
		},
	}
	keepers, err := f.Run(ctx)
	if err != nil {
		return 0, nil, err
	}
	for _, keeper := range keepers {
		if keeper != greedy.Kept {
			count++
		}
	}
	progress.Finish()
	return count, func(yield func(Link) bool) {
		for row, keeper := range keepers {
			if keeper != greedy.Kept && !yield(j.measure(keeper, uint32(row))) {
				return
			}
		}
	}, nil
}

// measure returns the link between two rows.
func (j *Join) measure(a, b uint32) Link {
	x, y := j.code(int(a)), j.code(int(b))
	link := Link{A: a, B: b, Distance: uint32(kernels.Hamming(x, y))}
	if j.Tanimoto {
		link.Common = uint32(kernels.AndCount(x, y))
	}
	return link
}

// score is the greater the nearer the rows of a link are.
func (j *Join) score(link Link) float64 {
	if j.Tanimoto {
		return link.Similarity()
	}
	return -float64(link.Distance)
}

// Similarity returns that of a link of a Tanimoto join.
func (l Link) Similarity() float64 { return planes.Similarity(int(l.Common), int(l.Common+l.Distance)) }
