package index

import (
	"math/bits"
	"math/rand/v2"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A journal holds added codes in order of arrival, until a merge indexes them.
// The writer fills in rows past those that any snapshot sees, so readers need no
// lock. A full journal is replaced by a larger copy.
type journal struct {
	words      int
	codes, ids []uint64
	// While the ids ascend, bisection finds one and these are nil. After that, slots
	// is an open-addressing table from an id to its newest row plus one, and
	// previous leads from there to its older rows in the same way. The bits of a slot
	// that no row needs hold some of the id's hash, which saves most reads of ids.
	slots    []atomic.Uint32
	previous []uint32
}

// idSalt keeps chosen ids from crowding the slots.
var idSalt = rand.Uint64()

// add writes the row after the given number. It returns j, or its replacement. j
// may be nil.
func (j *journal) add(rows int, id uint64, code []uint64) *journal {
	if j == nil {
		j = &journal{words: len(code)}
	}
	hashed := j.slots != nil || (rows > 0 && id <= j.ids[rows-1])
	if rows == len(j.ids) || (hashed && j.slots == nil) {
		j = j.copy(rows, hashed)
	}
	copy(j.codes[rows*j.words:], code)
	if j.ids[rows] = id; hashed {
		j.link(rows)
	}
	return j
}

// copy returns a journal of the first rows, with room for more.
func (j *journal) copy(rows int, hashed bool) *journal {
	const firstSize = 64
	size := max(1<<bits.Len(uint(rows)), firstSize)
	c := &journal{words: j.words, codes: memory.Make[uint64](size * j.words), ids: memory.Make[uint64](size)}
	copy(c.codes, j.codes)
	copy(c.ids, j.ids)
	if hashed {
		c.slots, c.previous = memory.Make[atomic.Uint32](2*size), make([]uint32, size)
		for row := range rows {
			c.link(row)
		}
	}
	return c
}

func (j *journal) link(row int) {
	slot, tag, newest := j.lookUp(j.ids[row])
	j.previous[row] = newest
	slot.Store(tag | uint32(row+1))
}

// lookUp returns the slot of an id, its tag, and its newest row plus one, which is
// zero for a new id.
func (j *journal) lookUp(id uint64) (slot *atomic.Uint32, tag, newest uint32) {
	hash, low := splitmix.Mix(id^idSalt), uint32(len(j.slots)-1)
	tag = uint32(hash>>32) &^ low
	for i := uint32(hash); ; i++ {
		slot = &j.slots[i&low]
		if held := slot.Load(); held == 0 || (held&^low == tag && j.ids[held&low-1] == id) {
			return slot, tag, held & low
		}
	}
}

// find returns the newest of the first rows that has an id.
func (j *journal) find(id uint64, rows int) (row int, ok bool) {
	if j.slots == nil {
		ids := rules.IDs{Rows: rows, List: j.ids[:rows]}
		return ids.Find(id)
	}
	_, _, next := j.lookUp(id)
	for int(next) > rows {
		next = j.previous[next-1]
	}
	return int(next) - 1, next != 0
}

func (j *journal) bytes() int64 {
	return 8*int64(len(j.codes)+len(j.ids)) + 4*int64(len(j.slots)+len(j.previous))
}
