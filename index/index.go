package index

import (
	"context"
	"errors"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/mapfile"
)

// An Index holds codes under unique ids. Get one from Build, Open, OpenDurable or Read.
//
// All its methods are safe for concurrent use. A query takes no lock. It sees the
// index as it was at one moment, with every change that returned before it began.
type Index struct {
	opts         Options
	metadataFile *mapfile.Mapping // a hold on the file that shared Metadata lies in, which outlasts merges; or nil
	durable      *durable         // nil unless the index is kept in a folder
	current      latest
	_            [64]byte // keeps the writer's stores off the readers' line

	mu         sync.Mutex    // held to publish a snapshot, and for the fields below
	merges     []*merge      // under way
	growth     *growth       // of the tail, or nil
	growers    int           // the goroutines of growths, disowned ones too
	tailDue    int           // the rows of the tail at which a merge or a growth may be due
	mergeError error         // of a background merge, which only a damaged file causes
	compacting chan struct{} // holds a token during Compact

	background sync.WaitGroup // the goroutines of growths and merges, which Close only tells to stop

	saving sync.Mutex // held through Save, so that older contents never replace newer
}

// A Match is a code that a query found.
type Match struct {
	ID       uint64
	Distance int
}

// Build returns an index of a copy of codes, which may be none. There is one id a
// code, and nil ids are the row numbers from 0.
func Build(ctx context.Context, codes, ids []uint64, opts Options) (*Index, error) {
	draft, err := opts.prepare(ctx, codes, ids, true)
	if err != nil {
		return nil, err
	}
	s, err := draft.Finish(ctx)
	if err != nil {
		return nil, err
	}
	return newIndex(opts, snapshotOf(piece{segment: s})), nil
}

func (o *Options) prepare(ctx context.Context, codes, list []uint64, own bool) (*segment.Draft, error) {
	codes, ids, err := o.ingest(ctx, codes, list, own)
	if err != nil {
		return nil, err
	}
	least := segment.BareBytes(codes, ids) + int64(len(o.Metadata))
	if err := rules.CheckMaxMemory(o.MaxMemory, "the codes, ids and metadata alone", least); err != nil {
		return nil, err
	}
	return segment.Prepare(ctx, codes, ids, o.config(o.buildBudget(ids.Rows)))
}

// newIndex returns an index that owns the files of the first snapshot's pieces.
func newIndex(opts Options, first *snapshot) *Index {
	opts.Where, opts.Progress, opts.Metadata = nil, nil, rules.Metadata(opts.Metadata, opts.ShareMetadata, false)
	opts.BuildMemory = 0
	ix := &Index{opts: opts, compacting: make(chan struct{}, 1)}
	first.joinFiles()
	ix.current.Store(first)
	return ix
}

// Options returns those that the index was built with, but for Where, Progress and BuildMemory.
// A file keeps all but Workers, Family and ShareMetadata.
func (ix *Index) Options() Options {
	opts := ix.opts
	opts.Metadata = rules.Metadata(opts.Metadata, opts.ShareMetadata, ix.current.closed())
	return opts
}

// Len returns the number of codes, which is zero after Close.
func (ix *Index) Len() int { return ix.current.live() }

// Close stops the index's background work and lets go of its memory and files.
// Queries under way finish as usual, but a Compact, Save or WriteTo that is still merging
// returns ErrClosed. So do later calls, of Close too.
//
// A durable index is synced first, with the errors of [Index.Sync], and its folder is
// unlocked whatever the result. Any other index does not save its changes.
func (ix *Index) Close() error {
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

func (ix *Index) stop() error {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	s := ix.current.Load()
	if s == nil {
		return ErrClosed
	}
	ix.cancelGrowth()
	ix.current.Store(nil)
	ix.cancelMerges()
	s.file.Retire()
	ix.metadataFile.Retire()
	ix.drop(s.sealed...)
	return nil
}
