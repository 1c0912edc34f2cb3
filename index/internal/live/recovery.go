package live

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A recovery builds the first snapshot of a durable index from what its folder holds.
// Nobody else sees that snapshot yet, so it is changed in place.
type recovery[S Segment] struct {
	opener Opener[S]
	ix     *Index[S]
	sealed []Piece[S] // until Restore
	first  *Snapshot[S]
	stale  bool // whether a segment has lost its tables, which were of another format
}

// Start returns the settings of the file from which a new folder starts.
func (r *recovery[S]) Start(data []byte) (format.Settings, error) {
	loaded, err := r.opener.Decode(data)
	settings := loaded.Settings
	settings.Own = slices.Clone(settings.Own)
	settings.Metadata = slices.Clone(settings.Metadata)
	return settings, err
}

// Agree makes the index, as yet without a snapshot, if the caller's options suit the folder's.
func (r *recovery[S]) Agree(stored *format.Settings) (format.Settings, error) {
	if stored != nil {
		if err := r.opener.Measure.Expect("folder", stored.Measure); err != nil {
			return format.Settings{}, err
		}
	}
	kind, err := r.opener.Agree(stored)
	if err != nil {
		return format.Settings{}, err
	}
	r.ix = newIndex(kind)
	if stored != nil && stored.Words != r.ix.traits.Words {
		return format.Settings{}, fmt.Errorf("%w folder: its rows have %d words, but its settings call for %d", rules.ErrDamaged, stored.Words, r.ix.traits.Words)
	}
	return r.ix.traits.Settings, nil
}

// Attach makes a piece of one of the checkpoint's segments.
func (r *recovery[S]) Attach(e folder.Entry) (suits bool, err error) {
	loaded, err := r.opener.Decode(e.Data)
	if err != nil {
		return false, err
	}
	p := r.ix.frozenPiece(loaded.Segment)
	deadRowsFit := len(e.Dead) == 0 || int(e.Dead[len(e.Dead)-1]) < p.Rows
	sameSettings := loaded.Settings.Words == r.ix.traits.Words && slices.Equal(loaded.Settings.Own, r.ix.traits.Own)
	if !deadRowsFit || !sameSettings {
		return false, nil
	}
	r.ix.useFile(&p, loaded.Segment, e.Segment)
	p.deaths = uint32(len(e.Dead))
	p.tombstones = tombstonesOf(e.Dead, p.Rows)
	// The first piece has nearly all the ids, and its filter would take longer than all the rest of recovery.
	if len(r.sealed) > 0 {
		p.filter = newIDFilter(p.ids.List)
	}
	r.sealed = append(r.sealed, p)
	r.stale = r.stale || loaded.Stale
	return true, nil
}

// Restore puts the rows that are in no file in the tail, which gets its tables once the index is open.
func (r *recovery[S]) Restore(rows iter.Seq2[uint64, []uint64]) error {
	if len(r.sealed) == 0 {
		empty, err := r.ix.kind.Build(context.Background(), nil, rules.IDs{}, Resources{Workers: 1})
		if err != nil {
			return err
		}
		r.sealed = append(r.sealed, r.ix.frozenPiece(empty))
	}
	r.first = snapshotOf(r.sealed...)
	for id, words := range rows {
		if err := r.add(id, words); err != nil {
			return err
		}
	}
	return nil
}

// Replay is Put or, for nil words, Delete.
func (r *recovery[S]) Replay(id uint64, words []uint64) error {
	index, row, exists := r.first.find(id)
	if exists {
		r.first.Piece(index).kill(row)
		r.first.live--
	}
	switch {
	case words != nil:
		return r.add(id, words)
	case !exists:
		return fmt.Errorf("%w: %d", ErrNotFound, id)
	}
	return nil
}

func (r *recovery[S]) add(id uint64, words []uint64) error {
	if err := r.ix.kind.Check(words); err != nil {
		return err
	}
	r.ix.add(&r.first.tail, id, words)
	r.first.live++
	return nil
}

// Agree gives an option that is zero the folder's value, and refuses any other that differs from it.
func Agree[T comparable](name string, given *T, stored T) error {
	var zero T
	if *given != zero && *given != stored {
		return fmt.Errorf("%w: %s is %+v, but the folder's index has %+v; give that, or %+v", rules.ErrOptions, name, *given, stored, zero)
	}
	*given = stored
	return nil
}

// AgreeShared is Agree for the options that all kinds have. A MaxMemory that is given replaces the folder's.
func AgreeShared(metadata *[]byte, maxMemory *int64, stored *format.Settings) error {
	if len(*metadata) > 0 && !bytes.Equal(*metadata, stored.Metadata) {
		return fmt.Errorf("%w: Metadata differs from that of the folder's index; give the same, or none", rules.ErrOptions)
	}
	*metadata = stored.Metadata
	*maxMemory = cmp.Or(*maxMemory, stored.MaxMemory)
	return nil
}
