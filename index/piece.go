package index

import (
	"github.com/coverlsh/coverlsh/index/internal/exact/folder"
	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/internal/mapfile"
)

// A piece is a segment with its ids and deletions, as far as one snapshot sees it.
type piece struct {
	segment *segment.Segment
	rows    int
	deaths  uint32 // how many of the tombstones the snapshot sees
	graves  *tombstones
	merge   *merge // that will replace the piece; only writers look at it

	// These are for a frozen segment.
	filter *idFilter        // or nil
	file   *mapfile.Mapping // that the segment lies in, or nil
	stored *folder.Segment  // if the segment has a file in a durable index's folder
	verify func() error     // checks the file that the segment came from, or is nil

	// These are for a growing segment.
	journal *journal
	planned bool // whether the planner has seen its codes; until then it has no tables
	cramped bool // whether it should be frozen soon, for want of memory or of speed
}

func (p *piece) frozen() bool { return p.journal == nil }

// view returns the rows for a search.
func (p *piece) view() segment.View {
	return segment.View{Segment: p.segment, Count: p.rows, Unranked: p.unranked()}
}

// unranked reports whether the rows are out of the order of their ids.
func (p *piece) unranked() bool { return p.journal != nil && p.rows > p.journal.ascending }

func (p *piece) id(row int) uint64 {
	if p.frozen() {
		return p.segment.IDs.At(row)
	}
	return p.journal.id(row)
}

// find returns the newest row that has an id, dead or alive.
func (p *piece) find(id uint64) (row int, ok bool) {
	switch {
	case !p.frozen():
		return p.journal.find(id, p.rows)
	case p.filter.rulesOut(id):
		return 0, false
	}
	return p.segment.IDs.Find(id)
}

func (p *piece) codes() []uint64 { return p.view().Seen() }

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

// each passes yield the live rows, with their codes copied to code, and reports whether it took all.
func (p *piece) each(code []uint64, yield func(uint64, []uint64) bool) bool {
	codes := p.codes()
	for row := range p.rows {
		if p.dead(row) {
			continue
		}
		copy(code, codes[row*len(code):])
		if !yield(p.id(row), code) {
			return false
		}
	}
	return true
}

func (p *piece) bytes() int64 {
	if p.segment == nil { // a tail without codes
		return 0
	}
	return p.segment.Bytes() + p.journal.bytes() + p.filter.bytes() + p.graves.bytes()
}
