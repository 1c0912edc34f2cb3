package index

import (
	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// newTail returns a growing piece without rows, whose first will have the given id.
func newTail(config segment.Config, plan planner.GrowingPlan, firstID uint64) piece {
	return piece{segment: segment.NewGrowing(config, plan), journal: newJournal(plan.Capacity, firstID)}
}

// add gives a tail that is not yet published one more row, which lies past those that readers see.
// A planned tail always has room, as its growth holds back the writer. Any other is doubled here.
func (p *piece) add(opts *Options, id uint64, code []uint64) {
	if p.journal == nil || p.rows == p.journal.capacity {
		p.double(opts, id)
	}
	copy(p.segment.Codes[p.rows*len(code):], code)
	p.journal = p.journal.add(p.rows, id)
	p.segment.Insert(p.rows)
	p.rows++
}

// double moves the rows to a larger segment without tables. The id is that of the row to come.
func (p *piece) double(opts *Options, id uint64) {
	const firstCapacity = 64
	if p.rows > 0 {
		id = p.id(0)
	}
	plan := planner.GrowingPlan{Capacity: max(2*p.rows, firstCapacity), Rows: max(p.rows, firstCapacity)}
	larger := newTail(opts.config(0), plan, id)
	if p.rows > 0 {
		larger.copyRows(p, p.rows)
	}
	p.segment = larger.segment
	p.journal = larger.journal
}

// copyRows appends the codes and ids of another tail's rows, up to end. It leaves the tables to the caller.
func (p *piece) copyRows(from *piece, end int) {
	words := rules.Words(p.segment.Bits)
	copy(p.segment.Codes[p.rows*words:], from.segment.Codes[p.rows*words:end*words])
	p.journal = p.journal.addFrom(from.journal, p.rows, end)
	p.rows = end
}

// add gives a snapshot that is not yet published a code, whose id is not alive in it.
func (s *snapshot) add(opts *Options, id uint64, code []uint64) {
	s.tail.add(opts, id, code)
	s.live++
}
