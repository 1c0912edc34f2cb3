package heads

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

const (
	// taskRows is the share of a worker between two looks at the context. It is a multiple of a block.
	taskRows = 1024
	// rowsAhead is how far ahead the floats of a row are prefetched.
	rowsAhead = 3
)

// Build returns the frozen set of fewer than 2³¹ vectors, which it keeps and never changes.
// Its only error is the context's.
func Build(ctx context.Context, v Vectors, m Metric, workers int) (*Set, error) {
	return build(ctx, v, m, workers, stagesFor)
}

// build takes the number of stages for so many distinct rows from a function.
func build(ctx context.Context, v Vectors, m Metric, workers int, stages func(rows, dim int) int) (*Set, error) {
	workers = max(workers, 1)
	leaders, twins, err := findTwins(ctx, v, workers)
	if err != nil {
		return nil, err
	}
	f, err := learn(ctx, v, leaders, m, stages(len(leaders), v.Dim), workers)
	if err != nil {
		return nil, err
	}
	order, err := arrange(ctx, &f, v, leaders, workers)
	if err != nil {
		return nil, err
	}
	s := newSet(f, v, len(order))
	s.twins = twins
	if err := s.fillAll(ctx, order, workers); err != nil {
		return nil, err
	}
	s.markTwins()
	return s, nil
}

func (s *Set) fillAll(ctx context.Context, order []uint32, workers int) error {
	writers := make([]writer, min(workers, s.places/taskRows+1))
	err := parallel.Blocks(ctx, len(writers), s.places, taskRows, func(worker, lo, hi int) {
		s.fill(&writers[worker], lo, hi, func(place int) int { return int(order[place]) })
	})
	for i := range writers {
		for stage, worst := range writers[i].worst {
			s.errors[stage] = max(s.errors[stage], worst)
		}
	}
	return err
}

func (s *Set) markTwins() {
	if len(s.twins) == 0 {
		return
	}
	isTwinned := make([]bool, s.vectors.Rows())
	for _, entry := range s.twins {
		isTwinned[entry>>32] = true
	}
	for place, label := range s.labels {
		if isTwinned[label.Row] {
			s.labels[place].Row |= hasTwins
		}
	}
}

// arrange returns the rows in the order of their places. Its only error is the context's.
func arrange(ctx context.Context, f *frame, v Vectors, rows []uint32, workers int) ([]uint32, error) {
	order := make([]uint32, len(rows))
	if f.stages() == 0 {
		copy(order, rows)
		return order, nil
	}
	spots := make([]spot, len(rows))
	err := parallel.Blocks(ctx, workers, len(rows), taskRows, func(_, lo, hi int) {
		point := padded([]int16(nil), f.dim)
		for i := lo; i < hi; i++ {
			v.prefetch(int(rows[min(i+rowsAhead, hi-1)]))
			f.place(point, v.Row(int(rows[i])))
			var coordinates [simd.StageAxes]int32
			simd.Project(&coordinates, point, f.panel(0))
			for axis := range spots[i] {
				spots[i][axis] = int16(coordinates[axis] / axisLength)
			}
		}
	})
	if err != nil {
		return nil, err
	}
	if err := sortByTree(ctx, order, spots, workers); err != nil {
		return nil, err
	}
	for place, i := range order {
		order[place] = rows[i]
	}
	return order, nil
}
