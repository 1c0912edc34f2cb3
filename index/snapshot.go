package index

import (
	"slices"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/internal/mapfile"
)

// A snapshot is the index at one moment. Its pieces are never changed: a writer publishes
// a new one. An id is alive in at most one of its pieces.
type snapshot struct {
	sealed []piece // at least one; oldest first, and mostly each far larger than the next
	tail   piece   // the growing segment that takes new codes; it has none until the first
	live   int
	file   *mapfile.Mapping // the join of the pieces' files, or nil

	// added counts the rows that the tail took while this snapshot was the latest. They are no part
	// of it: only [latest] looks here, and makes a snapshot that has them. So a plain Add allocates nothing.
	added atomic.Int32
}

// latest is where an index's snapshots are published. It has none once the index is closed.
type latest struct{ published atomic.Pointer[snapshot] }

// Load returns the snapshot that has all changes so far, or nil.
func (l *latest) Load() *snapshot { return l.LoadInto(new(snapshot)) }

// LoadInto is Load, and makes the snapshot in spare if it must make one.
func (l *latest) LoadInto(spare *snapshot) *snapshot {
	s := l.published.Load()
	if s == nil {
		return nil
	}
	added := int(s.added.Load())
	if added == 0 {
		return s
	}
	spare.copyFrom(s)
	spare.tail.rows += added
	spare.live += added
	return spare
}

// Store publishes a snapshot, which must have all the rows that were counted. Nil closes the index.
func (l *latest) Store(s *snapshot) { l.published.Store(s) }

// countRow publishes the next row of the tail, if nothing else about the snapshot has changed.
func (l *latest) countRow() { l.published.Load().added.Add(1) }

func (l *latest) closed() bool { return l.published.Load() == nil }

// live returns the number of codes.
func (l *latest) live() int {
	s := l.published.Load()
	if s == nil {
		return 0
	}
	return s.live + int(s.added.Load())
}

// snapshotOf returns the snapshot of some frozen segments.
func snapshotOf(sealed ...piece) *snapshot {
	for i := range sealed {
		sealed[i].rows = sealed[i].segment.IDs.Rows
	}
	return &snapshot{sealed: sealed, live: liveRows(sealed)}
}

func (s *snapshot) pieces() int {
	if s.tail.rows > 0 {
		return len(s.sealed) + 1
	}
	return len(s.sealed)
}

func (s *snapshot) piece(i int) *piece {
	if i < len(s.sealed) {
		return &s.sealed[i]
	}
	return &s.tail
}

// first returns the number of the oldest piece that has rows, or 0 if none has. Searches start there.
// Only the first piece can be empty, and the oldest mostly has most of the codes.
func (s *snapshot) first() int {
	if s.sealed[0].rows == 0 && s.pieces() > 1 {
		return 1
	}
	return 0
}

// find returns where an id is alive.
func (s *snapshot) find(id uint64) (index, row int, ok bool) {
	for index := s.pieces() - 1; index >= 0; index-- {
		p := s.piece(index)
		if row, ok := p.find(id); ok && !p.dead(row) {
			return index, row, true
		}
	}
	return 0, 0, false
}

// copyFrom makes s a copy of another snapshot, whose sealed pieces it shares.
func (s *snapshot) copyFrom(other *snapshot) {
	s.sealed = other.sealed
	s.tail = other.tail
	s.live = other.live
	s.file = other.file
}

// withTail returns the next snapshot, whose tail may have more rows.
func (s *snapshot) withTail(tail piece) *snapshot {
	next := new(snapshot)
	next.copyFrom(s)
	next.tail = tail
	next.live += tail.rows - s.tail.rows
	return next
}

// fork returns a copy whose pieces can be changed.
func (s *snapshot) fork() *snapshot {
	next := new(snapshot)
	next.copyFrom(s)
	next.sealed = slices.Clone(s.sealed)
	return next
}

// joinFiles gives a snapshot that is not yet published a hold on the files of its pieces.
func (s *snapshot) joinFiles() {
	var files []*mapfile.Mapping
	for i := range s.sealed {
		if file := s.sealed[i].file; file != nil {
			files = append(files, file)
		}
	}
	s.file = mapfile.Join(files)
}
