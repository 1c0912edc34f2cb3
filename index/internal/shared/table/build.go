package table

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// Build makes a table for each of slotBits, and calls built, if not nil, after each. Those
// calls do not overlap. Beyond the set itself it needs two bytes a posting of one
// table, or an eighth of the arena. Its only error is the context's.
func Build(ctx context.Context, in Input, slotBits []uint8, wide bool, workers int, built func()) (*Set, error) {
	var entries int64
	for _, bits := range slotBits {
		entries += directoryLen(int(bits))
	}
	format := Format{in.Rows, wide}
	s := &Set{
		Store:     Store{Format: format, Arena: memory.Make[uint32](int(format.arenaLen(len(slotBits), in.Postings)))},
		Postings:  in.Postings,
		SlotBits:  slices.Clone(slotBits),
		Directory: memory.Make[uint32](int(entries)),
	}
	s.Attach()
	if err := cmp.Or(memory.Populate(ctx, workers, s.Arena), memory.Populate(ctx, workers, s.Directory)); err != nil {
		return nil, err
	}
	var reporting sync.Mutex
	sorters := make([]*sorter, s.teams(in, workers))
	for first := 0; first < len(slotBits); {
		// The last few tables go to fewer and larger teams.
		teams := min(len(sorters), len(slotBits)-first)
		tables := (len(slotBits) - first) / teams * teams
		err := parallel.For(ctx, teams, tables, func(team, i int) {
			if sorters[team] == nil {
				sorters[team] = newSorter(in, wide)
			}
			if s.fill(ctx, sorters[team].staff((workers+team)/teams), first+i) == nil && built != nil {
				reporting.Lock()
				defer reporting.Unlock()
				built()
			}
		})
		if err != nil {
			return nil, err
		}
		first += tables
	}
	return s, ctx.Err()
}

// teams returns how many tables to build at once. The workers on one table wait for
// each other three times, which costs little only where each has many rows. But
// every team needs a sorter.
func (s *Set) teams(in Input, workers int) int {
	const manyRows = 4 << 20
	if !in.AnyOrder {
		return 1
	}
	return max(min(workers/max(in.Rows/manyRows, 1), len(s.SlotBits)*s.Words()/4), 1)
}

// fill builds one table. The first entry of its directory stays zero.
func (s *Set) fill(ctx context.Context, sorter *sorter, table int) error {
	ends := s.Directory[s.places[table].first+1:]
	return sorter.sort(ctx, s.Arena[table*s.tableWords():], table, int(s.SlotBits[table]), func(_, partition int, starts []uint32) {
		copy(ends[partition*(len(starts)-1):], starts[1:])
	})
}
