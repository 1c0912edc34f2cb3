package index

import (
	"fmt"
	"iter"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Add adds a copy of a code under a new id. Queries see it as soon as Add returns.
// New codes go into a hash table that grows in the background. A writer that outruns
// the growth is held back, for a fraction of a millisecond at a time.
//
// A durable index logs the change first. If it cannot, it returns the file system's
// error and is unchanged.
func (ix *Index) Add(id uint64, code []uint64) error { return ix.put(id, code, false) }

// Put is Add, but replaces the code of an id that exists. A query sees either the
// old code or the new, never both or neither.
func (ix *Index) Put(id uint64, code []uint64) error { return ix.put(id, code, true) }

func (ix *Index) put(id uint64, code []uint64, replace bool) error {
	if err := rules.CheckCode(code, ix.opts.Bits); err != nil {
		return err
	}
	ix.mu.Lock()
	defer ix.mu.Unlock()
	blocked := ix.awaitLog()
	return ix.insert(id, code, replace, blocked)
}

// insert makes the change of put, given what awaitLog returned. It never lets go of the lock.
func (ix *Index) insert(id uint64, code []uint64, replace bool, blocked error) error {
	ix.awaitGrowth()
	var spare snapshot
	s := ix.current.LoadInto(&spare)
	if s == nil {
		return ErrClosed
	}
	index, row, exists := s.find(id)
	switch {
	case ix.mergeError != nil:
		return ix.mergeError
	case exists && !replace:
		return fmt.Errorf("%w: the index has id %d already; use Put to replace its code", ErrDuplicateID, id)
	case (!exists && s.live == rules.MaxRows) || s.tail.rows == rules.MaxRows/2:
		return fmt.Errorf("%w: an index holds at most %d codes; split them over several", ErrTooLarge, rules.MaxRows)
	}
	if err := ix.log(id, code, blocked); err != nil {
		return err
	}
	if exists {
		next := s.without(index, row)
		next.add(&ix.opts, id, code)
		ix.publish(next, next.tail.rows >= ix.tailDue || next.piece(index).wasteful())
		return nil
	}
	tail := s.tail
	tail.add(&ix.opts, id, code)
	if tail.journal == s.tail.journal {
		ix.current.countRow()
	} else {
		ix.current.Store(s.withTail(tail))
	}
	if tail.rows >= ix.tailDue {
		ix.tend()
	}
	return nil
}

// Delete removes an id, and reports whether it was there. After Close none is.
// The memory of deleted codes comes back once they are a quarter of their segment,
// and a few hundred.
//
// If a durable index cannot log the change, the id stays and Delete returns false.
// [Index.Sync] and [Index.Close] then return the cause, until that id is deleted or replaced.
func (ix *Index) Delete(id uint64) bool {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	blocked := ix.awaitLog()
	var spare snapshot
	s := ix.current.LoadInto(&spare)
	if s == nil {
		return false
	}
	index, row, ok := s.find(id)
	if !ok || ix.log(id, nil, blocked) != nil {
		return false
	}
	next := s.without(index, row)
	ix.publish(next, next.piece(index).wasteful())
	return true
}

// without returns the next snapshot, in which a row of a piece is dead.
func (s *snapshot) without(index, row int) *snapshot {
	next := s.fork()
	p := next.piece(index)
	p.kill(row)
	if p.merge != nil {
		p.merge.deleted = append(p.merge.deleted, p.id(row))
	}
	next.live--
	return next
}

// publish makes next the current snapshot, and then starts any merges or growth that are due.
func (ix *Index) publish(next *snapshot, mayBeDue bool) {
	ix.current.Store(next)
	if mayBeDue {
		ix.tend()
	}
}

// replace publishes next with pieces lo up to hi replaced by p, and lets go of those.
func (ix *Index) replace(next *snapshot, lo, hi int, p piece) {
	old, files := slices.Clone(next.sealed[lo:hi]), next.file
	if next.sealed = slices.Replace(next.sealed, lo, hi, p); p.rows == 0 && len(next.sealed) > 1 {
		next.sealed = slices.Delete(next.sealed, lo, lo+1)
	}
	next.joinFiles()
	ix.publish(next, true)
	files.Retire()
	ix.drop(old...)
}

// drop lets go of the files of pieces that are not in the current snapshot.
func (ix *Index) drop(pieces ...piece) {
	for i := range pieces {
		if pieces[i].file.Retire(); pieces[i].stored != nil {
			ix.durable.folder.Release(pieces[i].stored)
		}
	}
}

// Code appends the code of an id to dst.
func (ix *Index) Code(dst []uint64, id uint64) ([]uint64, error) {
	r, err := ix.read()
	if err != nil {
		return dst, err
	}
	defer r.release()
	index, row, ok := r.find(id)
	if !ok {
		return dst, fmt.Errorf("%w: %d", ErrNotFound, id)
	}
	words := rules.Words(ix.opts.Bits)
	return append(dst, r.piece(index).codes()[row*words:][:words]...), nil
}

// All yields each id with its code, as they were when the loop began. The ids of
// an index without changes ascend, and otherwise have no fixed order. The code's
// slice is reused. The loop may change the index, and after Close it is empty.
func (ix *Index) All() iter.Seq2[uint64, []uint64] {
	return func(yield func(uint64, []uint64) bool) {
		r, err := ix.read()
		if err != nil {
			return
		}
		defer r.release()
		code := make([]uint64, rules.Words(ix.opts.Bits))
		for i := r.first(); i < r.pieces(); i++ {
			if !r.piece(i).each(code, yield) {
				return
			}
		}
	}
}
