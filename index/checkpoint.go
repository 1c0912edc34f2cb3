package index

import (
	"context"
	"fmt"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/folder"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// This file decides when a durable index writes to its folder, and what.
const (
	// A checkpoint is due once the changes in the log are 1/logRatio of the codes, or fill
	// mostLogBytes. A greater ratio recovers sooner, and writes more checkpoints.
	logRatio, mostLogBytes = 256, 64 << 20
	// Changes wait for the checkpoint once the log is longestLog times that.
	longestLog = 3
	// A segment gets a file once it has 1/fileRatio of the codes, or fileRows. Smaller ones are rebuilt
	// so often that it is cheaper to keep them on the heap, and their codes in each checkpoint.
	fileRatio, fileRows = 64, 1 << 20
)

// checkpointLimits keep a small index from paying for a flush all the time. Tests lower them.
type checkpointLimits struct {
	fewestChanges int   // between checkpoints
	smallestFile  int64 // in bytes
}

var defaultLimits = checkpointLimits{fewestChanges: 32 << 10, smallestFile: 2 << 20}

// changes returns how many make a checkpoint due.
func (l checkpointLimits) changes(live, bits int) int64 {
	return int64(min(max(live/logRatio, l.fewestChanges), mostLogBytes/(16+8*rules.Words(bits))))
}

// needsFile reports whether a piece of an open index should have a file, and has none.
func (ix *Index) needsFile(p *piece) bool {
	return ix.durable != nil && p.frozen() && p.stored == nil && p.rows > 0 &&
		p.rows >= min(ix.Len()/fileRatio, fileRows) && p.segment.Bytes() >= ix.durable.limits.smallestFile
}

// store moves a piece that is in no snapshot to a file, if it needs one. The caller must install or drop it.
func (ix *Index) store(ctx context.Context, p *piece) error {
	if !ix.needsFile(p) {
		return nil
	}
	d := ix.durable
	ix.mu.Lock()
	if ix.current.Load() == nil {
		ix.mu.Unlock()
		return ErrClosed
	}
	d.writing.Add(1)
	defer d.writing.Done()
	ix.mu.Unlock()
	stored, err := d.folder.Store(ctx, p.segment)
	if err == nil {
		p.use(stored)
	}
	return err
}

// use has a piece read its rows from their file.
func (p *piece) use(stored *folder.Segment) {
	p.segment, p.file, p.verify, p.stored = stored.Segment, stored.Mapping, stored.Damage, stored
}

// A checkpointRun is one try at a checkpoint.
type checkpointRun struct {
	done chan struct{}
	err  error // set before done is closed
}

// requestCheckpoint returns a run that has not begun, and so will have all changes so far.
// The caller holds the lock of an open index.
func (ix *Index) requestCheckpoint() *checkpointRun {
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

func (ix *Index) runCheckpoints(run *checkpointRun) {
	d := ix.durable
	defer d.writing.Done()
	for run != nil {
		err := ix.writeCheckpoint()
		d.folder.Sweep()
		ix.mu.Lock()
		if d.excused = 0; err != nil {
			run.err = fmt.Errorf("writing a checkpoint: %w", err)
			d.excused, _ = d.folder.Backlog()
		}
		close(run.done)
		run, d.running, d.queued = d.queued, d.queued, nil
		ix.mu.Unlock()
	}
}

// checkpoint returns once a checkpoint has every change that returned before it began.
func (ix *Index) checkpoint(ctx context.Context) error {
	ix.mu.Lock()
	if ix.current.Load() == nil {
		ix.mu.Unlock()
		return ErrClosed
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

func (ix *Index) writeCheckpoint() error {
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
		return ErrClosed
	}
	return f.Commit(s.contents(rules.Words(ix.opts.Bits)))
}

// storeStragglers gives files to the segments whose merges could not, and to those that
// have come to need one as the index shrank.
func (ix *Index) storeStragglers() error {
	s := ix.current.Load()
	if s == nil {
		return ErrClosed
	}
	for _, p := range s.sealed {
		built := p.segment
		if err := ix.store(context.Background(), &p); err != nil {
			return err
		}
		if p.segment == built {
			continue
		}
		ix.mu.Lock()
		i, now := -1, ix.current.Load()
		if now != nil {
			i = slices.IndexFunc(now.sealed, func(other piece) bool { return other.segment == built })
		}
		if i < 0 { // merged away meanwhile
			ix.drop(p)
		} else {
			moved := now.sealed[i] // with its later deletions
			moved.use(p.stored)
			ix.replace(now.fork(), i, i+1, moved)
		}
		ix.mu.Unlock()
	}
	return nil
}

// contents describes the snapshot for a checkpoint. It reads no file, so it needs no hold on them.
func (s *snapshot) contents(words int) *folder.Contents {
	c := &folder.Contents{Rows: func(yield func(uint64, []uint64) bool) {
		code := make([]uint64, words)
		for i := range s.pieces() {
			if p := s.piece(i); p.stored == nil && !p.each(code, yield) {
				return
			}
		}
	}}
	for _, p := range s.sealed {
		if p.stored != nil {
			c.Segments = append(c.Segments, folder.Entry{Segment: p.stored, Dead: p.graves.list(p.deaths)})
		}
	}
	return c
}
