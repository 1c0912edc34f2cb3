package jaccard

import (
	"context"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A wave is askers whose matches the workers seek at once.
const waveAskers = 512

// runWave fills the first elements of found with what find returns for them, and returns their number.
// It stops early, but not before the first, once the hits are more than limit allows for so many askers.
func runWave(ctx context.Context, seekers []seeker, found [][]hit, limit func(askers int) int, find func(s *seeker, i int) ([]hit, error)) (int, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var next, held atomic.Int64
	err := parallel.For(ctx, len(seekers), min(len(seekers), len(found)), func(worker, _ int) {
		for ctx.Err() == nil && held.Load() <= int64(limit(int(next.Load()))) {
			i := int(next.Add(1) - 1)
			if i >= len(found) {
				return
			}
			var err error
			found[i], err = find(&seekers[worker], i)
			if err != nil {
				fail(err)
			}
			held.Add(int64(len(found[i])))
		}
	})
	if err != nil {
		return 0, context.Cause(ctx)
	}
	return min(int(next.Load()), len(found)), nil
}
