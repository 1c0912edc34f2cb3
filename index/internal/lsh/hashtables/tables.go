// Package hashtables is the bucket table as the LSH schemes use it: each row has a
// 64-bit hash in each table, and a query gathers the distinct rows that share
// one of its hashes.
//
// A hash is the table's sketch: its low bits are the slot, and its high half the filter
// word. So it must be well mixed.
package hashtables

import (
	"context"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// Tables is an immutable set of tables over the same rows.
type Tables struct {
	set    *table.Set
	copies uint32        // postings a row in each table
	sweeps []table.Sweep // of Find
}

func newTables(set *table.Set, copies int) *Tables {
	return &Tables{set: set, copies: uint32(copies), sweeps: sweepEach(set.Format, len(set.SlotBits))}
}

// sweepEach returns the sweeps that look up hash i in table i.
func sweepEach(format table.Format, tables int) []table.Sweep {
	sweeps := make([]table.Sweep, tables)
	for i := range sweeps {
		sweeps[i] = table.Sweep{Table: uint32(i), Sketch: uint32(i), Probes: 1}
		sweeps[i].Masks[0] = format.FilterMask()
	}
	return sweeps
}

// Arrays returns all that a file must keep of the tables.
func (t *Tables) Arrays() (directory, arena []uint32) { return t.set.Directory, t.set.Arena }

// FromArrays is the inverse of Arrays for the result of BuildStaged. It keeps both arrays, and
// reports whether they have the right lengths. Whatever they hold, a lookup stays within them.
func FromArrays(tables, rows int, directory, arena []uint32) (t *Tables, ok bool) {
	set := &table.Set{
		Store:     table.Store{Format: table.Format{Rows: rows}, Arena: arena},
		Postings:  rows,
		SlotBits:  slices.Repeat([]uint8{uint8(slotBits(rows))}, tables),
		Directory: directory,
	}
	if !set.Attach() {
		return nil, false
	}
	return newTables(set, 1), true
}

// SlotPostings is the most postings that a slot has on average, and twice the
// least. The filter word tells them apart, and the directory stays a small part of
// the table.
const SlotPostings = 4

func slotBits(postings int) int { return bits.Len(uint(postings / SlotPostings)) }

// A Filter says what the high half of a hash is.
type Filter bool

const (
	// Equal is more of the key. The few bits of it that fit beside a row are enough.
	Equal Filter = false
	// Near is compared by AimNear, and kept whole in a posting of twice the size.
	Near Filter = true
)

// Bytes returns the memory of tables with the given number of postings each.
func (f Filter) Bytes(tables, postings int) int64 {
	return int64(tables) * table.Format{Rows: postings, Wide: bool(f)}.Bytes(postings, slotBits(postings))
}

// Bytes is Equal.Bytes.
func Bytes(tables, postings int) int64 { return Equal.Bytes(tables, postings) }

// Key returns the bits of a hash that Equal tables with so many postings keep. Aim
// finds a posting exactly if the keys of their hashes are equal.
func Key(hash uint64, postings int) uint32 {
	// The slot has fewer bits than a row, so it fits below the filter.
	return uint32(hash>>32)&table.Format{Rows: postings}.FilterMask() | uint32(hash)&(1<<slotBits(postings)-1)
}

// Absorb adds a value to a running hash, which splitmix.Mix then finishes.
func Absorb(hash, value uint64) uint64 {
	hash = (hash ^ value) * 0x9fb21c651e98df25
	return hash ^ hash>>32
}

// Entries fills dst with the hashes in one table of the postings from first on.
// It is called more than once for each, from several goroutines.
type Entries func(dst []uint64, table, first int)

// Build makes tables in each of which a row has copies postings: row i has those
// from i·copies on. Its only error is the context's.
func Build(ctx context.Context, f Filter, tables, rows, copies, workers int, entries Entries) (*Tables, error) {
	return build(ctx, f, tables, rows, copies, workers, entries, nil)
}

func build(ctx context.Context, f Filter, tables, rows, copies, workers int, entries Entries, built func()) (*Tables, error) {
	postings := rows * copies
	set, err := table.Build(ctx, table.Input{Rows: postings, Postings: postings, Entries: entries},
		slices.Repeat([]uint8{uint8(slotBits(postings))}, tables), bool(f), workers, built)
	if err != nil {
		return nil, err
	}
	return newTables(set, copies), nil
}

// A Hasher fills dst with one row's hashes in the tables from first on. No two
// concurrent calls share a worker number.
type Hasher func(worker int, dst []uint64, first, row int)

const (
	// One pass over the rows hashes a quarter of the tables, which adds a third to
	// their memory, or maxStaged of them, whose parameters still fit a cache.
	stagedShare = 4
	maxStaged   = 16
	// taskRows is how many rows a worker hashes between looks at the context.
	taskRows = 256
)

// BuildStaged is Build with Equal and one copy a row, for hashes that are costly, and
// cheaper several tables at a time. It computes each once.
func BuildStaged(ctx context.Context, tables, rows, workers int, hash Hasher) (*Tables, error) {
	group := min(max(tables/stagedShare, 1), maxStaged)
	staged, next := memory.Make[uint64](group*rows), 0
	stage := func() {
		if next%group == 0 && next < tables {
			// The table's build reports a cancelled context.
			_ = parallel.Blocks(ctx, workers, rows, taskRows, func(worker, lo, hi int) {
				hashes := make([]uint64, min(group, tables-next))
				for row := lo; row < hi; row++ {
					hash(worker, hashes, next, row)
					for i, h := range hashes {
						staged[i*rows+row] = h
					}
				}
			})
		}
		next++
	}
	stage()
	return build(ctx, Equal, tables, rows, 1, workers, func(dst []uint64, table, first int) {
		copy(dst, staged[table%group*rows+first:])
	}, stage)
}
