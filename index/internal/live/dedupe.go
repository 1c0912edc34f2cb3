package live

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Dedupe is the loop of a kind's function of that name. It validates the ids of n items, where nil means their
// numbers, and passes offer each item, in order. Progress may be nil.
func Dedupe(ctx context.Context, n int, ids []uint64, progress func(done, total int), offer func(item int, id uint64) error) error {
	if _, _, err := rules.SortIDs(ctx, ids, n); err != nil { // a dropped item's id must be its own too
		return err
	}
	const stepItems = 256 // between two looks at the context
	for item := 0; ; item++ {
		if item%stepItems == 0 || item == n {
			if err := ctx.Err(); err != nil {
				return err
			}
			if progress != nil {
				progress(item, n)
			}
		}
		if item == n {
			return nil
		}
		id := uint64(item)
		if ids != nil {
			id = ids[item]
		}
		if err := offer(item, id); err != nil {
			return err
		}
	}
}
