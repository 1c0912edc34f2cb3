package index

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/exact/folder"
)

// durable is what ties an index to its folder.
type durable struct {
	folder  *folder.Folder
	limits  checkpointLimits
	writing sync.WaitGroup // goroutines that may write to the folder; joined only while the index is open

	// The index's lock guards the rest.
	running, queued *checkpointRun
	excused         int64            // the changes in the log when a checkpoint last failed, if none has succeeded since
	refused         map[uint64]error // the ids that Delete could not log, and that are still there
}

// OpenDurable returns the index that is kept in a folder. It creates the folder and an empty
// index if there is none, and recovers one that was not closed. A change that has returned
// survives the death of the process, and after [Index.Sync] or [Index.Close] a power cut too.
// The index writes checkpoints by itself, and maps its large segments as Open does.
//
// The folder keeps Bits, Radius, Nearest, Seed and Metadata. Once it has them, each of
// those options must be the same or zero. MaxMemory, if positive, replaces the folder's.
// Workers, Family and ShareMetadata hold until Close. Where and Progress are ignored.
//
// To start from a file that Save wrote, put it in an empty folder under the name
// "start.coverlsh". The index takes that file over, with its options.
//
// A folder that is open already gives ErrLocked. A torn last change is dropped, and any
// other damage gives ErrDamaged or ErrTruncated, with the folder left as it is. Only
// damage to changes that were not yet synced can look like a power cut, and then drops them.
func OpenDurable(dir string, opts Options) (*Index, error) {
	ix, err := openFolder(dir, opts)
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", dir, err)
	}
	return ix, nil
}

func openFolder(dir string, opts Options) (*Index, error) {
	if dir == "" {
		return nil, fmt.Errorf("%w: the folder's path is empty", ErrOptions)
	}
	switch info, err := os.Stat(dir); {
	case errors.Is(err, fs.ErrNotExist): // a mistake should leave no folder behind
		if err := opts.checkNew(); err != nil {
			return nil, err
		}
	case err == nil && !info.IsDir():
		return nil, fmt.Errorf("%w: it is a file, not a folder; to start from a saved index, put that in an empty folder as %s", ErrFormat, folder.StartName)
	}
	disk, err := folder.NewDisk(dir, max(opts.Workers, 0))
	if err != nil {
		return nil, err
	}
	return openDisk(disk, opts, defaultLimits)
}

func openDisk(disk folder.Disk, opts Options, l checkpointLimits) (*Index, error) {
	r := &recovery{opts: opts}
	f, err := folder.Open(disk, r)
	if err != nil {
		return nil, err
	}
	ix := newIndex(r.opts, r.snapshot)
	ix.durable = &durable{folder: f, limits: l, refused: map[uint64]error{}}
	if r.stale {
		if _, err := ix.mergeAll(context.Background()); err != nil {
			return nil, errors.Join(err, ix.Close())
		}
		return ix, nil
	}
	ix.mu.Lock()
	defer ix.mu.Unlock()
	ix.publish(r.snapshot, true)
	return ix, nil
}
