package live

import (
	"fmt"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Add adds a copy of a row under a new id. Like the other changes, it takes only a row that passes Kind.Check.
func (ix *Index[S]) Add(id uint64, words []uint64) error { return ix.put(id, words, false) }

// Put is Add, but replaces the row of an id that exists.
func (ix *Index[S]) Put(id uint64, words []uint64) error { return ix.put(id, words, true) }

func (ix *Index[S]) put(id uint64, words []uint64, replace bool) error {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	blocked := ix.awaitLog()
	return ix.insert(id, words, replace, blocked)
}

// AddIfNew is Add, unless search finds a match. No other change comes between the two.
// The search is an ordinary query, which must not change the index.
func (ix *Index[S]) AddIfNew(id uint64, words []uint64, search func() (found bool, err error)) (added bool, err error) {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	blocked := ix.awaitLog() // first, as it may let go of the lock
	found, err := search()
	if found || err != nil {
		return false, err
	}
	err = ix.insert(id, words, false, blocked)
	return err == nil, err
}

// insert makes the change of put, given what awaitLog returned. It never lets go of the lock.
func (ix *Index[S]) insert(id uint64, words []uint64, replace bool, blocked error) error {
	ix.awaitGrowth()
	var spare Snapshot[S]
	s := ix.current.LoadInto(&spare)
	if s == nil {
		return rules.ErrClosed
	}
	index, row, exists := s.find(id)
	switch {
	case ix.mergeError != nil:
		return ix.mergeError
	case exists && !replace:
		return fmt.Errorf("%w: the index has id %d already; use Put to replace its %s", rules.ErrDuplicateID, id, ix.traits.Noun)
	case (!exists && s.live == rules.MaxRows) || s.tail.Rows == rules.MaxRows/2:
		return fmt.Errorf("%w: an index holds at most %d %ss; split them over several", rules.ErrTooLarge, rules.MaxRows, ix.traits.Noun)
	}
	if err := ix.log(id, words, blocked); err != nil {
		return err
	}
	if exists {
		next := s.without(index, row)
		ix.add(&next.tail, id, words)
		next.live++
		ix.publish(next, ix.needsLook(&s.tail, &next.tail) || next.Piece(index).wasteful())
		return nil
	}
	tail := s.tail
	ix.add(&tail, id, words)
	if tail.journal == s.tail.journal {
		ix.current.countRow()
	} else {
		ix.current.Store(s.withTail(tail))
	}
	if ix.needsLook(&s.tail, &tail) {
		ix.tend()
	}
	return nil
}

// needsLook reports whether a merge or a growth may be due, now that the tail has one more row.
// A new journal takes more memory.
func (ix *Index[S]) needsLook(before, after *Piece[S]) bool {
	return after.Rows >= ix.tailDue || after.journal != before.journal
}

// Delete removes an id, and reports whether it was there. After Close none is.
// If the change cannot be logged, the id stays, and Sync and Close report why.
func (ix *Index[S]) Delete(id uint64) bool {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	blocked := ix.awaitLog()
	var spare Snapshot[S]
	s := ix.current.LoadInto(&spare)
	if s == nil {
		return false
	}
	index, row, ok := s.find(id)
	if !ok || ix.log(id, nil, blocked) != nil {
		return false
	}
	next := s.without(index, row)
	ix.publish(next, next.Piece(index).wasteful())
	return true
}

// without returns the next snapshot, in which a row of a piece is dead.
func (s *Snapshot[S]) without(index, row int) *Snapshot[S] {
	next := s.fork()
	p := next.Piece(index)
	p.kill(row)
	if p.merge != nil {
		p.merge.deleted = append(p.merge.deleted, p.ID(row))
	}
	next.live--
	return next
}

// publish makes next the current snapshot, and then starts any merges or growth that are due.
func (ix *Index[S]) publish(next *Snapshot[S], mayBeDue bool) {
	ix.current.Store(next)
	if mayBeDue {
		ix.tend()
	}
}

// replace publishes next with pieces lo up to hi replaced by p, and lets go of those.
func (ix *Index[S]) replace(next *Snapshot[S], lo, hi int, p Piece[S]) {
	old := slices.Clone(next.sealed[lo:hi])
	files := next.file
	next.sealed = slices.Replace(next.sealed, lo, hi, p)
	if p.Rows == 0 && len(next.sealed) > 1 {
		next.sealed = slices.Delete(next.sealed, lo, lo+1)
	}
	next.joinFiles()
	ix.publish(next, true)
	files.Retire()
	ix.drop(old...)
}

// drop lets go of the files of pieces that are not in the current snapshot.
func (ix *Index[S]) drop(pieces ...Piece[S]) {
	for i := range pieces {
		pieces[i].file.Retire()
		if pieces[i].stored != nil {
			ix.durable.folder.Release(pieces[i].stored)
		}
	}
}
