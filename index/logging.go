package index

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// Sync makes every change that has returned survive a power cut. Concurrent calls share
// one flush, and queries and changes go on meanwhile.
//
// It also returns an error while the index has an id that Delete failed to remove. So if
// it returns nil, every earlier Delete has taken effect.
//
// An index that did not come from [OpenDurable] has nowhere to sync to, and returns ErrOptions.
func (ix *Index) Sync() error {
	switch {
	case ix.current.closed():
		return ErrClosed
	case ix.durable == nil:
		return fmt.Errorf("%w: only an index from OpenDurable can be synced; use Save", ErrOptions)
	}
	refused := ix.refusedDeletes() // first, so that the flush has any change that ended a refusal
	return errors.Join(ix.flush(), refused)
}

// flush syncs the log or, if that fails, replaces it with a checkpoint.
func (ix *Index) flush() error {
	err := ix.durable.folder.Sync()
	if err != nil && ix.checkpoint(context.Background()) == nil {
		err = nil
	}
	return err
}

func (ix *Index) refusedDeletes() error {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	refused := ix.durable.refused
	if len(refused) == 0 {
		return nil
	}
	id := slices.Min(slices.Collect(maps.Keys(refused)))
	return fmt.Errorf("the index still has %s that Delete could not remove; delete id %d again: %w", count(len(refused), "id"), id, refused[id])
}

// awaitLog returns nil once the log may take a change, or the error of the checkpoint that
// should have made room. The caller holds the lock, which awaitLog may let go of meanwhile.
func (ix *Index) awaitLog() error {
	d := ix.durable
	if d == nil {
		return nil
	}
	for err := error(nil); ; {
		if ix.current.closed() {
			return ErrClosed
		}
		backlog, failed := d.folder.Backlog()
		due := d.limits.changes(ix.Len(), ix.opts.Bits)
		blocked := failed || backlog >= longestLog*due
		if blocked && err != nil {
			return err
		}
		run := d.running
		if run == nil && (blocked || backlog >= d.excused+due) {
			run = ix.requestCheckpoint()
		}
		if !blocked {
			return nil
		}
		ix.mu.Unlock()
		<-run.done
		ix.mu.Lock()
		err = run.err
	}
}

// log records a change that is about to be made, given what awaitLog returned. A nil code is a deletion.
func (ix *Index) log(id uint64, code []uint64, blocked error) error {
	d := ix.durable
	if d == nil {
		return nil
	}
	err := blocked
	if err == nil {
		err = d.folder.Append(id, code)
	}
	if err == nil {
		delete(d.refused, id)
		return nil
	}
	if code == nil {
		d.refused[id] = err
	}
	return fmt.Errorf("the change was not made, as it could not be logged: %w", err)
}
