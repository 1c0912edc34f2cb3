package live

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// This file decides when a durable index writes to its folder, and what.
const (
	// A checkpoint is due once the changes in the log are 1/logRatio of the rows, or fill
	// mostLogBytes. A greater ratio recovers sooner, and writes more checkpoints.
	logRatio, mostLogBytes = 256, 64 << 20
	// LongestLog is how many times that long the log may get before changes wait for the checkpoint.
	LongestLog = 3
	// A segment gets a file once it has 1/fileRatio of the rows, or fileRows. Smaller ones are rebuilt
	// so often that it is cheaper to keep them on the heap, and their rows in each checkpoint.
	fileRatio, fileRows = 64, 1 << 20
)

// Limits keep a small index from paying for a flush all the time. Tests lower them.
type Limits struct {
	FewestChanges int   // between checkpoints
	SmallestFile  int64 // in bytes
}

// DefaultLimits are those of every index outside the tests.
var DefaultLimits = Limits{FewestChanges: 32 << 10, SmallestFile: 2 << 20}

// changes returns how many make a checkpoint due.
func (l Limits) changes(live, words int) int64 {
	return int64(min(max(live/logRatio, l.FewestChanges), mostLogBytes/(16+8*words)))
}

// needsFile reports whether a piece of an open index should have a file, and has none.
func (ix *Index[S]) needsFile(p *Piece[S]) bool {
	return ix.durable != nil && p.Frozen() && p.stored == nil && p.Rows > 0 &&
		p.Rows >= min(ix.Len()/fileRatio, fileRows) && p.Segment.Bytes() >= ix.durable.limits.SmallestFile
}

// store moves a piece that is in no snapshot to a file, if it needs one. The caller must install or drop it.
func (ix *Index[S]) store(ctx context.Context, p *Piece[S]) error {
	if !ix.needsFile(p) {
		return nil
	}
	d := ix.durable
	ix.mu.Lock()
	if ix.current.closed() {
		ix.mu.Unlock()
		return rules.ErrClosed
	}
	d.writing.Add(1)
	defer d.writing.Done()
	ix.mu.Unlock()
	stored, err := d.folder.Store(ctx, func(w io.Writer) error {
		_, err := ix.kind.Write(w, p.Segment, nil)
		return err
	})
	if err != nil {
		return err
	}
	loaded, err := d.decode(stored.Data)
	if err != nil {
		stored.Mapping.Retire()
		d.folder.Release(stored)
		return err
	}
	ix.useFile(p, loaded.Segment, stored)
	return nil
}

// useFile has a frozen piece read its rows from their file, which holds the given segment.
func (ix *Index[S]) useFile(p *Piece[S], segment S, stored *folder.Segment) {
	p.Segment = segment
	p.ids = ix.kind.IDs(segment)
	p.file = stored.Mapping
	p.verify = stored.Damage
	p.stored = stored
}

// A checkpointRun is one try at a checkpoint.
type checkpointRun struct {
	done chan struct{}
	err  error // set before done is closed
}

// requestCheckpoint returns a run that has not begun, and so will have all changes so far.
// The caller holds the lock of an open index.
func (ix *Index[S]) requestCheckpoint() *checkpointRun {
	d := ix.durable
	if d.queued != nil {
		return d.queued
	}
	run := &checkpointRun{done: make(chan struct{})}
	if d.running != nil {
		d.queued = run
		return run
	}
	d.running = run
	d.writing.Add(1)
	go ix.runCheckpoints(run)
	return run
}

func (ix *Index[S]) runCheckpoints(run *checkpointRun) {
	d := ix.durable
	defer d.writing.Done()
	for run != nil {
		err := ix.writeCheckpoint()
		d.folder.Sweep()
		ix.mu.Lock()
		d.excused = 0
		if err != nil {
			run.err = fmt.Errorf("writing a checkpoint: %w", err)
			d.excused, _ = d.folder.Backlog()
		}
		close(run.done)
		run = d.queued
		d.running = run
		d.queued = nil
		ix.mu.Unlock()
	}
}

// checkpoint returns once a checkpoint has every change that returned before it began.
func (ix *Index[S]) checkpoint(ctx context.Context) error {
	ix.mu.Lock()
	if ix.current.closed() {
		ix.mu.Unlock()
		return rules.ErrClosed
	}
	run := ix.requestCheckpoint()
	ix.mu.Unlock()
	select {
	case <-run.done:
		return run.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (ix *Index[S]) writeCheckpoint() error {
	f := ix.durable.folder
	if err := ix.storeStragglers(); err != nil {
		return err
	}
	if err := f.Prepare(); err != nil {
		return err
	}
	ix.mu.Lock()
	s := ix.current.Load()
	if s != nil {
		f.Cut()
	}
	ix.mu.Unlock()
	if s == nil {
		return rules.ErrClosed
	}
	return f.Commit(ix.contents(s))
}

// storeStragglers gives files to the segments whose merges could not, and to those that
// have come to need one as the index shrank.
func (ix *Index[S]) storeStragglers() error {
	s := ix.current.Load()
	if s == nil {
		return rules.ErrClosed
	}
	for _, p := range s.sealed {
		built := p.Segment
		if err := ix.store(context.Background(), &p); err != nil {
			return err
		}
		if p.Segment == built {
			continue
		}
		ix.mu.Lock()
		i := -1
		now := ix.current.Load()
		if now != nil {
			i = slices.IndexFunc(now.sealed, func(other Piece[S]) bool { return other.Segment == built })
		}
		if i < 0 { // merged away meanwhile
			ix.drop(p)
		} else {
			moved := now.sealed[i] // with its later deletions
			ix.useFile(&moved, p.Segment, p.stored)
			ix.replace(now.fork(), i, i+1, moved)
		}
		ix.mu.Unlock()
	}
	return nil
}

// contents describes a snapshot for a checkpoint. It reads no file, so it needs no hold on them.
func (ix *Index[S]) contents(s *Snapshot[S]) *folder.Contents {
	c := &folder.Contents{Rows: func(yield func(uint64, []uint64) bool) {
		words := make([]uint64, ix.traits.Words)
		for i := range s.Pieces() {
			if p := s.Piece(i); p.stored == nil && !ix.each(p, words, yield) {
				return
			}
		}
	}}
	for _, p := range s.sealed {
		if p.stored != nil {
			c.Segments = append(c.Segments, folder.Entry{Segment: p.stored, Dead: p.tombstones.list(p.deaths)})
		}
	}
	return c
}
