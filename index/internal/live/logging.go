package live

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Sync makes every change that has returned survive a power cut. Concurrent calls share
// one flush, and queries and changes go on meanwhile.
//
// It also returns an error while the index has an id that Delete failed to remove. So if
// it returns nil, every earlier Delete has taken effect.
//
// An index that is not durable has nowhere to sync to, and returns ErrOptions.
func (ix *Index[S]) Sync() error {
	switch {
	case ix.current.closed():
		return rules.ErrClosed
	case ix.durable == nil:
		return fmt.Errorf("%w: only an index from OpenDurable can be synced; use Save", rules.ErrOptions)
	}
	refused := ix.refusedDeletes() // first, so that the flush has any change that ended a refusal
	return errors.Join(ix.flush(), refused)
}

// flush syncs the log or, if that fails, replaces it with a checkpoint.
func (ix *Index[S]) flush() error {
	err := ix.durable.folder.Sync()
	if err != nil && ix.checkpoint(context.Background()) == nil {
		err = nil
	}
	return err
}

func (ix *Index[S]) refusedDeletes() error {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	refused := ix.durable.refused
	if len(refused) == 0 {
		return nil
	}
	id := slices.Min(slices.Collect(maps.Keys(refused)))
	ids := "1 id"
	if len(refused) > 1 {
		ids = fmt.Sprint(len(refused), " ids")
	}
	return fmt.Errorf("the index still has %s that Delete could not remove; delete id %d again: %w", ids, id, refused[id])
}

// awaitLog returns nil once the log may take a change, or the error of the checkpoint that
// should have made room. The caller holds the lock, which awaitLog may let go of meanwhile.
func (ix *Index[S]) awaitLog() error {
	d := ix.durable
	if d == nil {
		return nil
	}
	for err := error(nil); ; {
		if ix.current.closed() {
			return rules.ErrClosed
		}
		backlog, failed := d.folder.Backlog()
		due := d.limits.changes(ix.Len(), ix.traits.Words)
		blocked := failed || backlog >= LongestLog*due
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

// log records a change that is about to be made, given what awaitLog returned. Nil words are a deletion.
func (ix *Index[S]) log(id uint64, words []uint64, blocked error) error {
	d := ix.durable
	if d == nil {
		return nil
	}
	err := blocked
	if err == nil {
		err = d.folder.Append(id, words)
	}
	if err == nil {
		delete(d.refused, id)
		return nil
	}
	if words == nil {
		d.refused[id] = err
	}
	return fmt.Errorf("the change was not made, as it could not be logged: %w", err)
}
