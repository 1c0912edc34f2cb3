package cosine

import (
	"cmp"
	"context"
	"iter"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
)

// Add adds a copy of a vector under a new id. Queries see it as soon as Add returns.
//
// A durable index logs the change first. If it cannot, it returns the file system's
// error and is unchanged.
func (ix *Index) Add(id uint64, vector []float32) error { return ix.change(id, vector, ix.life.Add) }

// Put is Add, but replaces the vector of an id that exists. A query sees either the
// old vector or the new, never both or neither.
func (ix *Index) Put(id uint64, vector []float32) error { return ix.change(id, vector, ix.life.Put) }

// change validates a vector, and lends apply its row.
func (ix *Index) change(id uint64, vector []float32, apply func(id uint64, words []uint64) error) error {
	if err := checkItem(id, vector, ix.opts.Dim); err != nil {
		return err
	}
	s := newSearch()
	defer s.release()
	return apply(id, s.rowOf(vector))
}

// AddIfNew adds a vector unless the index has one that is at least threshold similar to it. If it has, AddIfNew changes
// nothing and returns the most similar, or of several as similar the one with the lowest id. Otherwise it does as
// [Index.Add] does, with the same errors, and the match is the new vector itself, with a similarity of 1. So the match
// always names the vector that stands for this one.
//
// The search and the addition are one step: no other change comes between them, so of several goroutines
// with similar vectors exactly one adds its own. Changes wait for the search, and queries do not.
func (ix *Index) AddIfNew(id uint64, vector []float32, threshold float64) (match Match, added bool, err error) {
	if err := cmp.Or(checkItem(id, vector, ix.opts.Dim), checkThreshold(threshold)); err != nil {
		return Match{}, false, err
	}
	s := newSearch()
	defer s.release()
	added, err = ix.life.AddIfNew(id, s.rowOf(vector), func() (found bool, err error) {
		best, err := s.findOne(ix, heads.Query{Vector: vector, Threshold: threshold, K: 1}, nil)
		if len(best) == 0 {
			return false, err
		}
		match = Match(best[0])
		return true, nil
	})
	if added {
		match = Match{ID: id, Similarity: 1}
	}
	return match, added, err
}

// Delete removes an id, and reports whether it was there. After Close none is.
// The memory of deleted vectors comes back once they are a quarter of their segment,
// and a few hundred.
//
// If a durable index cannot log the change, the id stays and Delete returns false.
// [Index.Sync] and [Index.Close] then return the cause, until that id is deleted or replaced.
func (ix *Index) Delete(id uint64) bool { return ix.life.Delete(id) }

// All yields each id with its vector, bit for bit as it was given, in no fixed order. It sees the index as it was
// when the loop began. The vector's slice is reused. The loop may change the index, and after Close it is empty.
func (ix *Index) All() iter.Seq2[uint64, []float32] {
	return func(yield func(uint64, []float32) bool) {
		for id, words := range ix.life.All() {
			if !yield(id, floatsOf(words)[:ix.opts.Dim:ix.opts.Dim]) {
				return
			}
		}
	}
}

// Compact rebuilds the index as Build would make it: one segment, with axes learnt from all its vectors,
// and no memory held for deleted ones. Queries and changes go on meanwhile. An
// index tidies itself as it changes, so call this only for the last bit of speed.
//
// A durable index then writes a checkpoint, which gives back the disk space too.
func (ix *Index) Compact(ctx context.Context) error { return ix.life.Compact(ctx) }
