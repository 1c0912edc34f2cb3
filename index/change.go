package index

import (
	"context"
	"iter"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Add adds a copy of a code under a new id. Queries see it as soon as Add returns.
// New codes go into a hash table that grows in the background. A writer that outruns
// the growth is held back for a moment at a time, which is at most the time to plan the new table.
//
// A durable index logs the change first. If it cannot, it returns the file system's
// error and is unchanged.
func (ix *Index) Add(id uint64, code []uint64) error {
	if err := rules.CheckCode(code, ix.opts.Bits); err != nil {
		return err
	}
	return ix.life.Add(id, code)
}

// Put is Add, but replaces the code of an id that exists. A query sees either the
// old code or the new, never both or neither.
func (ix *Index) Put(id uint64, code []uint64) error {
	if err := rules.CheckCode(code, ix.opts.Bits); err != nil {
		return err
	}
	return ix.life.Put(id, code)
}

// Delete removes an id, and reports whether it was there. After Close none is.
// The memory of deleted codes comes back once they are a quarter of their segment,
// and a few hundred.
//
// If a durable index cannot log the change, the id stays and Delete returns false.
// [Index.Sync] and [Index.Close] then return the cause, until that id is deleted or replaced.
func (ix *Index) Delete(id uint64) bool { return ix.life.Delete(id) }

// Code appends the code of an id to dst.
func (ix *Index) Code(dst []uint64, id uint64) ([]uint64, error) { return ix.life.Row(dst, id) }

// All yields each id with its code, as they were when the loop began. The ids of
// an index without changes ascend, and otherwise have no fixed order. The code's
// slice is reused. The loop may change the index, and after Close it is empty.
func (ix *Index) All() iter.Seq2[uint64, []uint64] { return ix.life.All() }

// Compact rebuilds the index as Build would make it: one plan for all its codes,
// and no memory held for deleted ones. Queries and changes go on meanwhile. An
// index tidies itself as it changes, so call this only for the last bit of speed.
// One frozen segment without deletions or later codes is left as it is.
//
// A durable index then writes a checkpoint, which gives back the disk space too.
func (ix *Index) Compact(ctx context.Context) error { return ix.life.Compact(ctx) }
