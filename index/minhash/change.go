package minhash

import (
	"context"
	"iter"
	"slices"
)

// Add adds a copy of a signature under a new id. Queries see it as soon as Add returns.
// New signatures go into hash tables that grow in the background. A writer that outruns
// the growth is held back for a moment at a time.
//
// A durable index logs the change first. If it cannot, it returns the file system's
// error and is unchanged.
func (ix *Index) Add(id uint64, signature Signature) error {
	q, err := ix.prepare(signature)
	if err != nil {
		return err
	}
	defer ix.searches.Put(q)
	return ix.life.Add(id, q.row)
}

// Put is Add, but replaces the signature of an id that exists. A query sees either the
// old signature or the new, never both or neither.
func (ix *Index) Put(id uint64, signature Signature) error {
	q, err := ix.prepare(signature)
	if err != nil {
		return err
	}
	defer ix.searches.Put(q)
	return ix.life.Put(id, q.row)
}

// AddIfNew adds a signature unless [Index.Within] would find a match for it. If it would, AddIfNew changes
// nothing and returns the most similar, or of several as similar the one with the lowest id. Otherwise it does
// as [Index.Add] does, with the same errors, and the match is the new signature itself, with similarity 1.
// So the match always names the signature that stands for this one.
//
// The empty set is always added. It stands for every text without a word, and those need not be copies.
//
// The search and the addition are one step: no other change comes between them, so of several goroutines
// with matching signatures exactly one adds its own. Changes wait for the search, and queries do not.
func (ix *Index) AddIfNew(id uint64, signature Signature) (match Match, added bool, err error) {
	q, err := ix.prepare(signature)
	if err != nil {
		return Match{}, false, err
	}
	defer ix.searches.Put(q)
	if signature.empty() {
		if err := ix.life.Add(id, q.row); err != nil {
			return Match{}, false, err
		}
		return Match{ID: id, Similarity: 1}, true, nil
	}
	q.aim(signature)
	added, err = ix.life.AddIfNew(id, q.row, func() (found bool, err error) {
		if err := ix.life.Enter(&q.Hold); err != nil {
			return false, err
		}
		defer q.Leave()
		match, found = q.best()
		ix.kind.offered.set(q.query, q.hashes)
		return found, nil
	})
	if added {
		match = Match{ID: id, Similarity: 1}
	}
	return match, added, err
}

// prepare checks a new signature, and returns a search that has its row. The caller puts that back in the pool.
func (ix *Index) prepare(signature Signature) (*search, error) {
	if err := ix.check("signature", signature); err != nil {
		return nil, err
	}
	q := ix.searches.Get().(*search)
	pack(q.row, signature.values())
	return q, nil
}

// Delete removes an id, and reports whether it was there. After Close none is.
// The memory of deleted signatures comes back once they are a quarter of their segment,
// and a few hundred.
//
// If a durable index cannot log the change, the id stays and Delete returns false.
// [Index.Sync] and [Index.Close] then return the cause, until that id is deleted or replaced.
func (ix *Index) Delete(id uint64) bool { return ix.life.Delete(id) }

// All yields each id with its signature, as they were when the loop began. The ids of
// an index without changes ascend, and otherwise have no fixed order. The signatures are the
// caller's to keep. The loop may change the index, and after Close it is empty.
//
// An index keeps only the half of a ProbMinHash signature that comparisons need. So those that
// All yields can be compared, queried and indexed, but to merge or to encode one gives ErrValue.
func (ix *Index) All() iter.Seq2[uint64, Signature] {
	return func(yield func(uint64, Signature) bool) {
		params := ix.kind.params
		var spare scratch
		for id, row := range ix.life.All() {
			values := slices.Clone(ix.kind.unpack(row, 0, &spare))
			if !yield(id, Signature{params: &params, words: values}) {
				return
			}
		}
	}
}

// Compact rebuilds the index as one segment, with no memory held for deleted or future signatures.
// It keeps the bands, and so the answers. Queries and changes go on meanwhile. An
// index tidies itself as it changes, so call this only for the last bit of speed or memory.
//
// A durable index then writes a checkpoint, which gives back the disk space too.
func (ix *Index) Compact(ctx context.Context) error { return ix.life.Compact(ctx) }
