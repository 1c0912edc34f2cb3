package tanimoto

import (
	"cmp"
	"context"
	"iter"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/kernels"
)

// Add adds a copy of a code under a new id. Queries see it as soon as Add returns.
// They scan the newest codes, until those are merged into bit planes in the background.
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

// AddIfNew adds a code unless the index has one that is at least threshold similar to it. If it has, AddIfNew changes
// nothing and returns the most similar, or of several as similar the one with the lowest id. Otherwise it does as
// [Index.Add] does, with the same errors, and the match is the new code itself, with a similarity of 1. So the match
// always names the code that stands for this one. An empty code has a similarity of 0 even to itself, so it is new at
// any threshold above 0.
//
// The search and the addition are one step: no other change comes between them, so of several goroutines
// with similar codes exactly one adds its own. Changes wait for the search, and queries do not.
func (ix *Index) AddIfNew(id uint64, code []uint64, threshold float64) (match Match, added bool, err error) {
	if err := cmp.Or(rules.CheckCode(code, ix.opts.Bits), checkThreshold(threshold)); err != nil {
		return Match{}, false, err
	}
	added, err = ix.life.AddIfNew(id, code, func() (found bool, err error) {
		s, err := ix.begin()
		if err != nil {
			return false, err
		}
		defer s.release()
		match, found = s.closest(code, threshold)
		return found, nil
	})
	if added {
		ones := kernels.Popcount(code)
		match = Match{ID: id, Similarity: planes.Similarity(ones, ones)}
	}
	return match, added, err
}

// Delete removes an id, and reports whether it was there. After Close none is.
// The memory of deleted codes comes back once they are a quarter of their segment,
// and a few hundred.
//
// If a durable index cannot log the change, the id stays and Delete returns false.
// [Index.Sync] and [Index.Close] then return the cause, until that id is deleted or replaced.
func (ix *Index) Delete(id uint64) bool { return ix.life.Delete(id) }

// All yields each id with its code, as they were when the loop began, in no fixed order. The code's
// slice is reused. The loop may change the index, and after Close it is empty.
func (ix *Index) All() iter.Seq2[uint64, []uint64] { return ix.life.All() }

// Compact rebuilds the index as Build would make it: one set of bit planes for all its codes,
// and no memory held for deleted ones. Queries and changes go on meanwhile. An
// index tidies itself as it changes, so call this only for the last bit of speed.
//
// A durable index then writes a checkpoint, which gives back the disk space too.
func (ix *Index) Compact(ctx context.Context) error { return ix.life.Compact(ctx) }
