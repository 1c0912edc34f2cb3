package live

import (
	"cmp"
	"math"
	"math/bits"
	"math/rand/v2"
	"sort"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A journal has the ids of a growing segment's rows, which are in order of arrival. It pays only for
// the disorder that it meets:
//
//	rows    0             consecutive         near                ascending           capacity
//	        | first, first+1, … | offsets from first | listed, ascending | listed and hashed |
//
// The writer fills in rows past those that any snapshot sees, so readers need no lock. The fields
// themselves never change: an id that ends a stretch gets a new journal, which shares the old arrays.
type journal struct {
	capacity int
	first    uint64
	// These are the ends of the first three stretches. A stretch that has not ended reaches the capacity.
	consecutive, near, ascending int

	offsets []uint32 // of the ids from row consecutive on, as a counter with gaps gives them
	listed  []uint64 // the ids from row near on
	// slots is an open-addressing table from an id to its newest row plus one, and previous leads from
	// there to its older rows in the same way. Both are only for the rows from ascending on. The bits of
	// a slot that no row needs hold some of the id's hash, which saves most reads of listed.
	slots    []atomic.Uint32
	previous []uint32
}

// idSalt keeps chosen ids from crowding the slots.
var idSalt = rand.Uint64()

// newJournal returns one without rows, whose row 0 must have the given id.
func newJournal(capacity int, first uint64) *journal {
	return &journal{capacity: capacity, first: first, consecutive: capacity, near: capacity, ascending: capacity}
}

// id returns that of a row.
func (j *journal) id(row int) uint64 {
	switch {
	case row < j.consecutive:
		return j.first + uint64(row)
	case row < j.near:
		return j.first + uint64(j.offsets[row-j.consecutive])
	}
	return j.listed[row-j.near]
}

// add gives the next row an id. It returns j, or its successor.
func (j *journal) add(row int, id uint64) *journal {
	ascends := row == 0 || (row < j.ascending && id > j.id(row-1))
	if row < j.consecutive && ascends && id == j.first+uint64(row) {
		return j
	}
	if row < j.near {
		if ascends && id-j.first <= math.MaxUint32 {
			if row < j.consecutive {
				j = j.offsetsFrom(row)
			}
			j.offsets[row-j.consecutive] = uint32(id - j.first)
			return j
		}
		j = j.listFrom(row)
	}
	j.listed[row-j.near] = id
	if row < j.ascending {
		if ascends {
			return j
		}
		j = j.hashFrom(row)
	}
	slot, tag, newest := j.lookUp(id)
	j.previous[row-j.ascending] = newest
	slot.Store(tag | uint32(row+1))
	return j
}

// offsetsFrom returns the successor in which the ids are consecutive only below a row.
func (j *journal) offsetsFrom(row int) *journal {
	next := *j
	next.consecutive = row
	next.offsets = memory.Uncleared[uint32](j.capacity - row)
	return &next
}

// listFrom returns the successor in which the ids are listed from a row on.
func (j *journal) listFrom(row int) *journal {
	next := *j
	next.consecutive = min(j.consecutive, row)
	next.near = row
	next.listed = memory.Uncleared[uint64](j.capacity - row)
	return &next
}

// hashFrom returns the successor in which the ids ascend only below a row.
func (j *journal) hashFrom(row int) *journal {
	rows := j.capacity - row
	next := *j
	next.ascending = row
	next.slots = memory.Make[atomic.Uint32](rows + rows/2 + 1)
	next.previous = memory.Uncleared[uint32](rows)
	return &next
}

// addFrom is add for the rows from first up to end, with the ids that they have in another journal.
func (j *journal) addFrom(other *journal, first, end int) *journal {
	var ahead [64]uint32 // slots that are fetched together
	for row := first; row < end; {
		n := min(len(ahead), end-row)
		if j.slots != nil {
			for i := range n {
				ahead[i], _ = j.hash(other.id(row + i))
			}
			table.PrefetchRows(memory.View[uint32](memory.Bytes(j.slots)), 1, ahead[:n])
		}
		for range n {
			j = j.add(row, other.id(row))
			row++
		}
	}
	return j
}

// rowMask returns the bits of a slot that hold a row plus one.
func (j *journal) rowMask() uint32 { return math.MaxUint32 >> bits.LeadingZeros32(uint32(j.capacity)) }

// hash returns the first slot to try for an id, and its tag.
func (j *journal) hash(id uint64) (slot, tag uint32) {
	hash := splitmix.Mix(id ^ idSalt)
	return uint32(hash >> 32 * uint64(len(j.slots)) >> 32), uint32(hash) &^ j.rowMask()
}

// lookUp returns the slot of an id, its tag, and its newest hashed row plus one, which is
// zero if it has none.
func (j *journal) lookUp(id uint64) (slot *atomic.Uint32, tag, newest uint32) {
	i, tag := j.hash(id)
	rowMask := j.rowMask()
	for {
		slot = &j.slots[i]
		held := slot.Load()
		newest = held & rowMask
		if held == 0 || (held&^rowMask == tag && j.id(int(newest)-1) == id) {
			return slot, tag, newest
		}
		i++
		if int(i) == len(j.slots) {
			i = 0
		}
	}
}

// find returns the newest of the first rows that has an id. There is at least one row.
func (j *journal) find(id uint64, rows int) (row int, ok bool) {
	if rows > j.ascending {
		_, _, next := j.lookUp(id)
		for int(next) > rows {
			next = j.previous[int(next)-1-j.ascending]
		}
		if next != 0 {
			return int(next) - 1, true
		}
		rows = j.ascending
	}
	if id < j.first || id > j.id(rows-1) {
		return 0, false
	}
	if id-j.first < uint64(min(rows, j.consecutive)) {
		return int(id - j.first), true
	}
	return sort.Find(rows, func(row int) int { return cmp.Compare(id, j.id(row)) })
}

// rowBytes returns about what each further row will take.
func (j *journal) rowBytes() int64 {
	const offset, listed, hashed = 4, 8, 4 + 6
	switch {
	case j.slots != nil:
		return listed + hashed
	case j.listed != nil:
		return listed
	case j.offsets != nil:
		return offset
	}
	return 0
}

func (j *journal) bytes() int64 {
	if j == nil {
		return 0
	}
	return 8*int64(len(j.listed)) + 4*int64(len(j.offsets)+len(j.slots)+len(j.previous))
}
