package index

import (
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/segment"
	"github.com/coverlsh/coverlsh/internal/mapfile"
)

// A snapshot is the index at one moment. It is never changed: a writer publishes
// a new one. An id is alive in at most one of its pieces.
type snapshot struct {
	sealed []piece // at least one; oldest first, and mostly each far larger than the next
	tail   piece   // takes new codes; it has no journal until the first
	live   int
	file   *mapfile.Mapping // that sealed[0] lies in, or nil
}

// A piece is a segment or a journal, as far as one snapshot sees it.
type piece struct {
	segment *segment.Segment
	filter  *idFilter    // of the segment, or nil
	verify  func() error // checks the file that the segment came from, or is nil
	journal *journal
	rows    int
	deaths  uint32 // the tombstones with a stamp up to this count
	graves  *tombstones
	merge   *merge // that will replace the piece; only writers look at it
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

// damage returns what is wrong with the piece's file, which the caller must hold.
func (p *piece) damage() error {
	if p.verify == nil {
		return nil
	}
	return p.verify()
}

func (p *piece) live() int { return p.rows - int(p.deaths) }

func (p *piece) dead(row int) bool { return p.deaths != 0 && p.graves.stamp(row)-1 < p.deaths }

func (p *piece) keeps(row int, keep func(uint64) bool) bool {
	return !p.dead(row) && (keep == nil || keep(p.id(row)))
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
