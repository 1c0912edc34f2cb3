package cosine

import (
	"context"
	"time"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
)

// OpenDisk is OpenDurable on any disk, and with any limits.
func OpenDisk(disk folder.Disk, opts Options, limits live.Limits) (*Index, error) {
	life, err := live.OpenDisk(disk, opts.opener(), limits)
	if err != nil {
		return nil, err
	}
	return newIndex(life), nil
}

// Settle waits until no merge is under way, and returns the index's state.
func (ix *Index) Settle() live.Usage {
	for {
		if usage := ix.life.Usage(); !usage.Merging {
			return usage
		}
		time.Sleep(100 * time.Microsecond)
	}
}

// Discard closes an index, and waits for its merges. Close leaves them to end by themselves, which
// would race with a later test's change of the back end.
func (ix *Index) Discard() { ix.life.Discard() }

// Checkpoint writes one.
func (ix *Index) Checkpoint(ctx context.Context) error { return ix.life.Probe().Checkpoint(ctx) }
