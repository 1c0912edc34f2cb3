package hashtables

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

// Growing is a set of tables that take rows one at a time. One writer may insert while any number of
// gatherers look up, each of which ignores the rows that came after its Start.
type Growing struct {
	buckets *table.Growing
	sweeps  []table.Sweep // of FindGrowing
	// excess is the buckets that lookups of the inserted rows would read, beyond those tolerated.
	excess int64
}

// spillSalt keeps chosen rows from crowding the buckets that others spill into.
var spillSalt = rand.Uint64()

// growingSlotBits gives buckets of one to two cache lines.
func growingSlotBits(capacity int) int {
	lines := float64(capacity+1) / (table.LinePlaces * table.MaxLoad)
	return bits.Len(uint(lines) / 2)
}

// GrowingBytes bounds the memory of growing tables.
func GrowingBytes(tables, capacity int) int64 {
	return int64(tables) * table.Format{Rows: capacity}.GrowingBytes(growingSlotBits(capacity))
}

// NewGrowing returns tables with room for so many rows. The caller must Clear them before their first use.
func NewGrowing(tables, capacity int) *Growing {
	format := table.Format{Rows: capacity}
	slotBits := slices.Repeat([]uint8{uint8(growingSlotBits(capacity))}, tables)
	return &Growing{
		buckets: table.NewGrowing(format, slotBits, spillSalt),
		sweeps:  sweepEach(format, tables),
	}
}

// Clear empties one of some equal shares of a table.
func (t *Growing) Clear(table, share, shares int) { t.buckets.Clear(table, share, shares) }

// Fill has one table take the rows from first on, given their hashes in it. No reader may be at work.
func (t *Growing) Fill(table int, hashes []uint64, first int) {
	const batch = 256 // rows, whose buckets stay in the L1 cache
	for some := range slices.Chunk(hashes, batch) {
		t.buckets.Fill(table, some, first)
		first += len(some)
	}
}

const (
	// A lookup may read toleratedSpills further buckets for each table. Distinct rows cause under one.
	toleratedSpills = 4
	// To freeze a row costs about as much as to read freezeCost buckets for each table.
	freezeCost = 8
)

// Insert adds the next row, given its hash in each table, while readers may be at work.
func (t *Growing) Insert(hashes []uint64, row int) {
	steps := t.buckets.Insert(hashes, row)
	t.excess = max(t.excess+int64(steps-toleratedSpills*len(t.sweeps)), 0)
}

// Crowded reports whether rows with equal hashes have spilled so far that one lookup of each would
// have paid for frozen tables, in which they lie side by side.
func (t *Growing) Crowded() bool {
	return t.excess > freezeCost*int64(len(t.sweeps))*int64(t.buckets.Rows)
}
