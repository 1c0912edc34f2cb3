package live

import "github.com/coverlsh/coverlsh/index/internal/shared/rules"

// A roster is the ids and deletions of a piece's rows, as far as one snapshot sees them.
// It is the same for every kind, so queries use it without a call through an interface.
type roster struct {
	// Rows is how many the snapshot sees, dead ones included. A growing segment may already have more.
	Rows       int
	deaths     uint32 // how many of the tombstones the snapshot sees
	tombstones *tombstones

	ids     *rules.IDs // of a frozen segment
	filter  *idFilter  // of those ids, or nil
	journal *journal   // of a growing segment
}

// Frozen reports whether the piece's segment was built at once. Otherwise it is, or was, a tail.
func (p *roster) Frozen() bool { return p.journal == nil }

// Unranked reports whether the rows are out of the order of their ids.
func (p *roster) Unranked() bool { return p.journal != nil && p.Rows > p.journal.ascending }

// AllAlive reports whether no row is dead.
func (p *roster) AllAlive() bool { return p.deaths == 0 }

// ID returns that of a row.
func (p *roster) ID(row int) uint64 {
	if p.journal == nil {
		return p.ids.At(row)
	}
	return p.journal.id(row)
}

// Dead reports whether a row was deleted or replaced.
func (p *roster) Dead(row int) bool { return p.deaths != 0 && p.tombstones.has(row, p.deaths) }

// Keeps reports whether a row is alive, and passes a filter of ids, which may be nil.
func (p *roster) Keeps(row int, keep func(id uint64) bool) bool {
	return !p.Dead(row) && (keep == nil || keep(p.ID(row)))
}

// RowFilter returns Keeps as a function, or nil if all rows are kept. It is inlined, so nothing is allocated.
func (p *roster) RowFilter(keep func(id uint64) bool) func(row int) bool {
	if p.deaths == 0 && keep == nil {
		return nil
	}
	return func(row int) bool { return p.Keeps(row, keep) }
}

// find returns the newest row that has an id, dead or alive.
func (p *roster) find(id uint64) (row int, ok bool) {
	switch {
	case !p.Frozen():
		return p.journal.find(id, p.Rows)
	case p.filter.rulesOut(id):
		return 0, false
	}
	return p.ids.Find(id)
}

func (p *roster) live() int { return p.Rows - int(p.deaths) }

// kill marks a row as dead for the snapshots from the one that p is in.
func (p *roster) kill(row int) {
	p.deaths++
	p.tombstones = p.tombstones.mark(row, p.deaths, p.Rows)
}
