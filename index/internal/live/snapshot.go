package live

import (
	"slices"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/internal/mapfile"
)

// A Snapshot is the index at one moment. Its pieces are never changed: a writer publishes
// a new one. An id is alive in at most one of its pieces.
type Snapshot[S Segment] struct {
	sealed []Piece[S] // at least one; oldest first, and mostly each far larger than the next
	tail   Piece[S]   // the growing segment that takes new rows; it has none until the first
	live   int
	file   *mapfile.Mapping // the join of the pieces' files, or nil

	// added counts the rows that the tail took while this snapshot was the latest. They are no part
	// of it: only [latest] looks here, and makes a snapshot that has them. So a plain Add allocates nothing.
	added atomic.Int32
}

// latest is where an index's snapshots are published. It has none once the index is closed.
type latest[S Segment] struct{ published atomic.Pointer[Snapshot[S]] }

// Load returns the snapshot that has all changes so far, or nil.
func (l *latest[S]) Load() *Snapshot[S] { return l.LoadInto(new(Snapshot[S])) }

// LoadInto is Load, and makes the snapshot in spare if it must make one.
func (l *latest[S]) LoadInto(spare *Snapshot[S]) *Snapshot[S] {
	s := l.published.Load()
	if s == nil {
		return nil
	}
	added := int(s.added.Load())
	if added == 0 {
		return s
	}
	spare.copyFrom(s)
	spare.tail.Rows += added
	spare.live += added
	return spare
}

// Store publishes a snapshot, which must have all the rows that were counted. Nil closes the index.
func (l *latest[S]) Store(s *Snapshot[S]) { l.published.Store(s) }

// countRow publishes the next row of the tail, if nothing else about the snapshot has changed.
func (l *latest[S]) countRow() { l.published.Load().added.Add(1) }

func (l *latest[S]) closed() bool { return l.published.Load() == nil }

// live returns the number of live rows.
func (l *latest[S]) live() int {
	s := l.published.Load()
	if s == nil {
		return 0
	}
	return s.live + int(s.added.Load())
}

// snapshotOf returns the snapshot of some frozen pieces.
func snapshotOf[S Segment](sealed ...Piece[S]) *Snapshot[S] {
	return &Snapshot[S]{sealed: sealed, live: liveRows(sealed)}
}

// Len returns the number of live rows.
func (s *Snapshot[S]) Len() int { return s.live }

// Pieces returns the number of pieces, which is at least one.
func (s *Snapshot[S]) Pieces() int {
	if s.tail.Rows > 0 {
		return len(s.sealed) + 1
	}
	return len(s.sealed)
}

// Piece returns one of the pieces, of which the oldest is 0.
func (s *Snapshot[S]) Piece(i int) *Piece[S] {
	if i < len(s.sealed) {
		return &s.sealed[i]
	}
	return &s.tail
}

// First returns the number of the oldest piece that has rows, or 0 if none has. Searches start there.
// Only the first piece can be empty, and the oldest mostly has most of the codes.
func (s *Snapshot[S]) First() int {
	if s.sealed[0].Rows == 0 && s.Pieces() > 1 {
		return 1
	}
	return 0
}

// find returns where an id is alive.
func (s *Snapshot[S]) find(id uint64) (index, row int, ok bool) {
	for index := s.Pieces() - 1; index >= 0; index-- {
		p := s.Piece(index)
		if row, ok := p.find(id); ok && !p.Dead(row) {
			return index, row, true
		}
	}
	return 0, 0, false
}

// copyFrom makes s a copy of another snapshot, whose sealed pieces it shares.
func (s *Snapshot[S]) copyFrom(other *Snapshot[S]) {
	s.sealed = other.sealed
	s.tail = other.tail
	s.live = other.live
	s.file = other.file
}

// withTail returns the next snapshot, whose tail may have more rows.
func (s *Snapshot[S]) withTail(tail Piece[S]) *Snapshot[S] {
	next := new(Snapshot[S])
	next.copyFrom(s)
	next.tail = tail
	next.live += tail.Rows - s.tail.Rows
	return next
}

// fork returns a copy whose pieces can be changed.
func (s *Snapshot[S]) fork() *Snapshot[S] {
	next := new(Snapshot[S])
	next.copyFrom(s)
	next.sealed = slices.Clone(s.sealed)
	return next
}

// joinFiles gives a snapshot that is not yet published a hold on the files of its pieces.
func (s *Snapshot[S]) joinFiles() {
	var files []*mapfile.Mapping
	for i := range s.sealed {
		if file := s.sealed[i].file; file != nil {
			files = append(files, file)
		}
	}
	s.file = mapfile.Join(files)
}
