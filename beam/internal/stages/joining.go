package stages

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/coverlsh/coverlsh/beam/internal/plan"
	"github.com/coverlsh/coverlsh/beam/internal/task"
)

// routeFn turns blocks of the input into blocks for tasks.
type routeFn struct {
	cache  planCache
	router *plan.Router
}

// StartBundle drops the rows that a failed bundle has left, since its retry sends them again.
func (f *routeFn) StartBundle(context.Context, func(*[]byte) bool, func(int64, []byte)) {
	f.router = nil
}

func (f *routeFn) ProcessElement(ctx context.Context, b []byte, planned func(*[]byte) bool, emit func(int64, []byte)) error {
	if f.router == nil {
		p, err := f.cache.get(planned)
		if err != nil {
			return err
		}
		f.router = plan.NewRouter(p)
	}
	f.router.Route(b, counting(ctx, emit))
	return nil
}

func (f *routeFn) FinishBundle(ctx context.Context, _ func(*[]byte) bool, emit func(int64, []byte)) {
	if f.router != nil {
		f.router.Flush(counting(ctx, emit))
		f.router = nil
	}
}

func counting(ctx context.Context, emit func(int64, []byte)) func(int, []byte) {
	shuffled := Counter(ShuffledBytes)
	return func(task int, b []byte) {
		shuffled.Inc(ctx, int64(len(b)))
		emit(int64(task), b)
	}
}

// A Worker runs tasks for a DoFn. Its zero value is ready.
type Worker struct{ cache planCache }

// Run passes on the pairs of one task. Its other arguments are as Beam gives them.
func (w *Worker) Run(ctx context.Context, number int64, blocks, planned func(*[]byte) bool, found task.Found) error {
	p, err := w.cache.get(planned)
	if err != nil {
		return err
	}
	var pairs int64
	rows, err := task.Run(ctx, p, int(number), All(blocks), func(a, b []byte, distance int) error {
		pairs++
		return found(a, b, distance)
	})
	Counter(Pairs).Inc(ctx, pairs)
	beam.NewDistribution(Namespace, TaskCodes).Update(ctx, int64(rows))
	return err
}
