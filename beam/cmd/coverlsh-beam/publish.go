package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/coverlsh/coverlsh/beam/internal/store"
)

// filesAtOnce is how many files are renamed or removed at a time. On gs:// a rename is two requests,
// and a large job has thousands of drafts.
const filesAtOnce = 32

// publish numbers the drafts from 0, and may be repeated. Number 0 comes last, so that it shows
// the output to be whole. It is empty if there are no pairs.
func (o output) publish(ctx context.Context, drafts []string) error {
	files, err := store.Of(o.Folder)
	if err != nil {
		return err
	}
	if len(drafts) == 0 {
		empty := o.newDraft(0)
		if err := errors.Join(empty.write(ctx, nil), empty.close()); err != nil {
			return err
		}
		drafts = []string{empty.name}
	}
	drafts = slices.Sorted(slices.Values(drafts))
	if err := o.refuseOtherOutput(ctx, drafts); err != nil {
		return err
	}

	var renames errgroup.Group
	renames.SetLimit(filesAtOnce)
	for number := 1; number < len(drafts); number++ {
		renames.Go(func() error { return renameOnce(ctx, files, drafts[number], o.name(number)) })
	}
	if err := renames.Wait(); err != nil {
		return err
	}
	if err := renameOnce(ctx, files, drafts[0], o.name(0)); err != nil {
		return err
	}
	return o.removeDrafts(ctx)
}

// refuseOtherOutput fails if another job has written to the same names since this one began, as when
// a job is started again while it still runs. An earlier attempt of this job may have left files too.
// The draft of such a file is gone, or has the same size: a rename may stop halfway, and a task that
// is run again finds the same pairs.
func (o output) refuseOtherOutput(ctx context.Context, drafts []string) error {
	// The files are listed before the drafts, so that a draft that is renamed in between is no fault.
	written, err := o.written(ctx)
	if err != nil || len(written) == 0 {
		return err
	}
	remaining, err := o.drafts(ctx)
	if err != nil {
		return err
	}
	sizeOf := map[string]int64{}
	for _, entry := range remaining {
		sizeOf[entry.Name] = entry.Size
	}
	draftOf := map[string]string{}
	for number, name := range drafts {
		draftOf[o.name(number)] = name
	}
	for _, file := range written {
		name, hasDraft := draftOf[file.Name]
		size, draftRemains := sizeOf[name]
		if !hasDraft || draftRemains && size != file.Size {
			return fmt.Errorf("another job has written %s while this one ran: give each job its own -o", file.Name)
		}
	}
	return nil
}

// renameOnce renames a draft, unless an earlier attempt has done so.
func renameOnce(ctx context.Context, files store.Store, draft, name string) error {
	err := files.Rename(ctx, draft, name)
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	renamed, statErr := exists(ctx, files, name)
	if renamed {
		return nil
	}
	return errors.Join(err, statErr)
}

// removeDrafts removes what failed attempts have left. The job must need no draft any more.
func (o output) removeDrafts(ctx context.Context) error {
	files, err := store.Of(o.Folder)
	if err != nil {
		return err
	}
	drafts, err := o.drafts(ctx)
	if err != nil {
		return err
	}
	var removals errgroup.Group
	removals.SetLimit(filesAtOnce)
	for _, entry := range drafts {
		removals.Go(func() error { return files.Remove(ctx, entry.Name) })
	}
	return removals.Wait()
}
