package index

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/folder"
	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A recovery builds the first snapshot of a durable index from what its folder holds.
// Nobody else sees that snapshot yet, so it is changed in place.
type recovery struct {
	opts     Options
	snapshot *snapshot
	stale    bool // whether a segment has lost its tables, which were of another format
}

// checkNew validates the options for an index without codes.
func (o *Options) checkNew() error {
	if o.Bits == 0 {
		return fmt.Errorf("%w: there is no index yet, and Bits is 0; give the width of a code to create one", ErrOptions)
	}
	_, err := NewPlan(context.Background(), nil, nil, *o)
	return err
}

// Agree fills in the options that are zero from the folder's, and refuses any that differ.
func (r *recovery) Agree(stored *folder.Settings) (_ folder.Settings, err error) {
	o := &r.opts
	if stored == nil {
		err = o.checkNew()
	} else if err = cmp.Or(agree("Bits", &o.Bits, stored.Bits), agree("Radius", &o.Radius, stored.Radius),
		agree("Nearest", &o.Nearest, stored.Nearest), agree("Seed", &o.Seed, stored.Seed)); err == nil {
		if len(o.Metadata) > 0 && !bytes.Equal(o.Metadata, stored.Metadata) {
			return *stored, fmt.Errorf("%w: Metadata differs from that of the folder's index; give the same, or none", ErrOptions)
		}
		o.Metadata, o.MaxMemory = stored.Metadata, cmp.Or(o.MaxMemory, stored.MaxMemory)
		err = o.check()
	}
	return folder.Settings{Bits: o.Bits, Radius: o.Radius, Nearest: o.Nearest, Seed: o.Seed, MaxMemory: o.MaxMemory, Metadata: slices.Clone(o.Metadata)}, err
}

func agree[T int | uint64](name string, given *T, stored T) error {
	if *given != 0 && *given != stored {
		return fmt.Errorf("%w: %s is %d, but the folder's index has %d; give that, or 0", ErrOptions, name, *given, stored)
	}
	*given = stored
	return nil
}

// Restore puts the codes that are in no file in the tail, which gets its tables once the index is open.
func (r *recovery) Restore(c *folder.Contents) (err error) {
	sealed := make([]piece, max(len(c.Segments), 1))
	for i, e := range c.Segments {
		p := &sealed[i]
		p.use(e.Segment)
		p.deaths, p.graves = uint32(len(e.Dead)), tombstonesOf(e.Dead, p.segment.IDs.Rows)
		if i > 0 { // the first has nearly all the ids, and its filter would take longer than all the rest of recovery
			p.filter = newIDFilter(p.segment.IDs.List)
		}
		r.stale = r.stale || e.Stale
	}
	if len(c.Segments) == 0 {
		config := r.opts.config(0)
		config.Family, config.Progress = nil, nil
		if sealed[0].segment, err = segment.Build(context.Background(), nil, rules.IDs{}, config); err != nil {
			return err
		}
	}
	r.snapshot = snapshotOf(sealed...)
	for id, code := range c.Rows {
		if err := rules.CheckCode(code, r.opts.Bits); err != nil {
			return err
		}
		r.snapshot.add(&r.opts, id, code)
	}
	return nil
}

// Replay is Put or, for a nil code, Delete.
func (r *recovery) Replay(id uint64, code []uint64) error {
	s := r.snapshot
	index, row, exists := s.find(id)
	if exists {
		s.piece(index).kill(row)
		s.live--
	}
	switch {
	case code != nil:
		s.add(&r.opts, id, code)
		return rules.CheckCode(code, r.opts.Bits)
	case !exists:
		return fmt.Errorf("%w: %d", ErrNotFound, id)
	}
	return nil
}
