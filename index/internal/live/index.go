package live

import (
	"errors"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/mapfile"
)

// ErrNotFound means that the index has no row with an id.
var ErrNotFound = errors.New("no such id")

// An Index is the rows of one index through all their changes. All its methods are safe for concurrent use.
type Index[S Segment] struct {
	kind         Kind[S]
	grower       Grower[S] // the kind, if it is one
	traits       Traits
	holds        sync.Pool        // of a *Hold, for Row
	metadataFile *mapfile.Mapping // a hold on the file that shared Metadata lies in, which outlasts merges; or nil
	durable      *durable[S]      // nil unless the index is kept in a folder
	current      latest[S]
	_            [64]byte // keeps the writer's stores off the readers' line

	mu         sync.Mutex    // held to publish a snapshot, and for the fields below
	merges     []*merge[S]   // under way
	growth     *growth[S]    // of the tail, or nil
	growers    int           // the goroutines of growths, disowned ones too
	tailDue    int           // the rows of the tail at which a merge or a growth may be due
	mergeError error         // of a background merge, which only a damaged file causes
	compacting chan struct{} // holds a token during Compact

	background sync.WaitGroup // the goroutines of growths and merges, which Close only tells to stop

	saving sync.Mutex // held through Save, so that older contents never replace newer
}

// New returns an index that starts with a frozen segment in memory, which may be empty.
func New[S Segment](kind Kind[S], frozen S) *Index[S] {
	ix := newIndex(kind)
	ix.start(snapshotOf(ix.frozenPiece(frozen)))
	return ix
}

// newIndex returns an index that has no snapshot until start.
func newIndex[S Segment](kind Kind[S]) *Index[S] {
	ix := &Index[S]{kind: kind, traits: kind.Traits(), compacting: make(chan struct{}, 1)}
	ix.grower, _ = kind.(Grower[S])
	ix.holds.New = func() any { return new(Hold[S]) }
	return ix
}

// start publishes the first snapshot, whose files the index then owns.
func (ix *Index[S]) start(first *Snapshot[S]) {
	first.joinFiles()
	ix.current.Store(first)
}

// Kind returns the one that the index was made with, or that its Opener agreed on.
func (ix *Index[S]) Kind() Kind[S] { return ix.kind }

// Len returns the number of live rows, which is zero after Close.
func (ix *Index[S]) Len() int { return ix.current.live() }

// Closed reports whether Close has been called.
func (ix *Index[S]) Closed() bool { return ix.current.closed() }

// Close stops the background work and lets go of the memory and files. Queries under way finish as usual.
// A durable index is synced first, and its folder is unlocked whatever the result.
func (ix *Index[S]) Close() error {
	if ix.durable == nil {
		return ix.stop()
	}
	_ = ix.flush() // while a checkpoint can still make up for a failed log; if none can, the folder says so below
	if err := ix.stop(); err != nil {
		return err
	}
	ix.durable.writing.Wait()
	return errors.Join(ix.durable.folder.Close(), ix.refusedDeletes())
}

func (ix *Index[S]) stop() error {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	s := ix.current.Load()
	if s == nil {
		return rules.ErrClosed
	}
	ix.cancelGrowth()
	ix.current.Store(nil)
	ix.cancelMerges()
	s.file.Retire()
	ix.metadataFile.Retire()
	ix.drop(s.sealed...)
	return nil
}

// Discard closes an index in memory, and waits until its background work has ended.
func (ix *Index[S]) Discard() {
	_ = ix.Close() // such an index fails to close only if it is closed already
	ix.background.Wait()
}
