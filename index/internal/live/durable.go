package live

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// durable is what ties an index to its folder.
type durable[S Segment] struct {
	folder  *folder.Folder
	limits  Limits
	decode  func(data []byte) (Loaded[S], error)
	writing sync.WaitGroup // goroutines that may write to the folder; joined only while the index is open

	// The index's lock guards the rest.
	running, queued *checkpointRun
	excused         int64            // the changes in the log when a checkpoint last failed, if none has succeeded since
	refused         map[uint64]error // the ids that Delete could not log, and that are still there
}

// OpenDurable returns the index that is kept in a folder. It creates the folder and an empty
// index if there is none, and recovers one that was not closed.
func OpenDurable[S Segment](dir string, opener Opener[S]) (*Index[S], error) {
	ix, err := openFolder(dir, opener)
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", dir, err)
	}
	return ix, nil
}

func openFolder[S Segment](dir string, opener Opener[S]) (*Index[S], error) {
	if dir == "" {
		return nil, fmt.Errorf("%w: the folder's path is empty", rules.ErrOptions)
	}
	switch info, err := os.Stat(dir); {
	case errors.Is(err, fs.ErrNotExist): // a mistake should leave no folder behind
		if _, err := opener.Agree(nil); err != nil {
			return nil, err
		}
	case err == nil && !info.IsDir():
		return nil, fmt.Errorf("%w: it is a file, not a folder; to start from a saved index, put that in an empty folder as %s", rules.ErrFormat, folder.StartName)
	}
	disk, err := folder.NewDisk(dir, max(opener.Workers, 0))
	if err != nil {
		return nil, err
	}
	return OpenDisk(disk, opener, DefaultLimits)
}

// OpenDisk is OpenDurable on any disk, and with any limits.
func OpenDisk[S Segment](disk folder.Disk, opener Opener[S], limits Limits) (*Index[S], error) {
	r := &recovery[S]{opener: opener}
	f, err := folder.Open(disk, r)
	if err != nil {
		return nil, err
	}
	ix := r.ix
	ix.start(r.first)
	ix.durable = &durable[S]{folder: f, limits: limits, decode: opener.Decode, refused: map[uint64]error{}}
	if r.stale {
		if _, err := ix.mergeAll(context.Background()); err != nil {
			return nil, errors.Join(err, ix.Close())
		}
		return ix, nil
	}
	ix.mu.Lock()
	defer ix.mu.Unlock()
	ix.publish(r.first, true)
	return ix, nil
}
