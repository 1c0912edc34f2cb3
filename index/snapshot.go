package index

import (
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/folder"
	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/internal/mapfile"
)

// A snapshot is the index at one moment. It is never changed: a writer publishes
// a new one. An id is alive in at most one of its pieces.
type snapshot struct {
	sealed []piece // at least one; oldest first, and mostly each far larger than the next
	tail   piece   // takes new codes; it has no journal until the first
	live   int
	file   *mapfile.Mapping // the join of the pieces' files, or nil
}

// A piece is a segment or a journal, as far as one snapshot sees it.
type piece struct {
	segment *segment.Segment
	filter  *idFilter        // of the segment, or nil
	file    *mapfile.Mapping // that the segment lies in, or nil
	stored  *folder.Segment  // if the segment has a file in a durable index's folder
	verify  func() error     // checks the file that the segment came from, or is nil
	journal *journal
	rows    int
	deaths  uint32 // how many of the tombstones the snapshot sees
	graves  *tombstones
	merge   *merge // that will replace the piece; only writers look at it
}

// snapshotOf returns the snapshot of some segments.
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

// find returns where an id is alive.
func (s *snapshot) find(id uint64) (index, row int, ok bool) {
	for index := s.pieces() - 1; index >= 0; index-- {
		p := s.piece(index)
		if p.filter.rulesOut(id) {
			continue
		}
		if p.segment != nil {
			row, ok = p.segment.IDs.Find(id)
		} else {
			row, ok = p.journal.find(id, p.rows)
		}
		if ok && !p.dead(row) {
			return index, row, true
		}
	}
	return 0, 0, false
}

// fork returns a copy whose pieces can be changed.
func (s *snapshot) fork() *snapshot {
	next := *s
	next.sealed = slices.Clone(s.sealed)
	return &next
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

// add gives a snapshot that is not yet published a code, whose id is not alive in it.
func (s *snapshot) add(id uint64, code []uint64) {
	s.tail.journal = s.tail.journal.add(s.tail.rows, id, code)
	s.tail.rows++
	s.live++
}

// damage returns what is wrong with the piece's file, which the caller must hold.
func (p *piece) damage() error {
	if p.verify == nil {
		return nil
	}
	return p.verify()
}

func (p *piece) live() int { return p.rows - int(p.deaths) }

func (p *piece) dead(row int) bool { return p.deaths != 0 && p.graves.has(row, p.deaths) }

func (p *piece) keeps(row int, keep func(uint64) bool) bool {
	return !p.dead(row) && (keep == nil || keep(p.id(row)))
}

// rowFilter returns keeps as a function, or nil if all rows are kept. It is inlined, so nothing is allocated.
func (p *piece) rowFilter(keep func(uint64) bool) segment.Keep {
	if p.deaths == 0 && keep == nil {
		return nil
	}
	return func(row int) bool { return p.keeps(row, keep) }
}

// kill buries a row for the snapshots from the one that p is in.
func (p *piece) kill(row int) {
	p.deaths++
	p.graves = p.graves.bury(row, p.deaths, p.rows)
}

func (p *piece) id(row int) uint64 {
	if p.segment != nil {
		return p.segment.IDs.At(row)
	}
	return p.journal.ids[row]
}

// each passes yield the live rows, with their codes copied to code, and reports whether it took all.
func (p *piece) each(code []uint64, yield func(uint64, []uint64) bool) bool {
	for row := range p.rows {
		if copy(code, p.codes()[row*len(code):]); !p.dead(row) && !yield(p.id(row), code) {
			return false
		}
	}
	return true
}

func (p *piece) codes() []uint64 {
	if p.segment != nil {
		return p.segment.Codes
	}
	return p.journal.codes[:p.rows*p.journal.words]
}

// scanned returns all the piece's rows, for a scan that the given number of queries share.
func (p *piece) scanned(queries int) segment.Rows {
	if p.segment != nil {
		return p.segment.Rows(queries)
	}
	return segment.Rows{Codes: p.codes(), Words: p.journal.words, Unranked: true}
}

// scanCost is that of the piece's segment. A journal has no tables to weigh it against.
func (p *piece) scanCost(queries int) float64 {
	if p.segment == nil {
		return 0
	}
	return p.segment.ScanCost(queries)
}

func (p *piece) bytes() int64 {
	switch {
	case p.segment != nil:
		return p.segment.Bytes() + p.filter.bytes() + p.graves.bytes()
	case p.journal != nil:
		return p.journal.bytes() + p.graves.bytes()
	}
	return 0
}
