package index

import (
	"math/rand/v2"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A journal holds added codes in order of arrival, until a merge indexes them.
// The writer fills in rows past those that any snapshot sees, so readers need no
// lock. A full journal is replaced by a larger copy.
type journal struct {
	words      int
	codes, ids []uint64
	// slots is an open-addressing table from an id to its newest row plus one, and
	// previous leads from there to its older rows in the same way.
	slots    []atomic.Uint32
	previous []uint32
}

// idSalt keeps chosen ids from crowding the slots.
var idSalt = rand.Uint64()

// add writes the row after the given number. It returns j, or its replacement. j
// may be nil.
func (j *journal) add(rows int, id uint64, code []uint64) *journal {
	if j == nil || rows == len(j.ids) {
		const firstSize = 64
		size := max(2*rows, firstSize) // a power of two
		grown := &journal{len(code), make([]uint64, size*len(code)), make([]uint64, size), make([]atomic.Uint32, 2*size), make([]uint32, size)}
		if j != nil {
			copy(grown.codes, j.codes)
			for row, id := range j.ids {
				grown.link(row, id)
			}
		}
		j = grown
	}
	copy(j.codes[rows*j.words:], code)
	j.link(rows, id)
	return j
}

func (j *journal) link(row int, id uint64) {
	slot, newest := j.lookUp(id)
	j.ids[row], j.previous[row] = id, newest
	slot.Store(uint32(row) + 1)
}

// lookUp returns the slot of an id and what it held, which is zero for a new id.
func (j *journal) lookUp(id uint64) (slot *atomic.Uint32, newest uint32) {
	for i := splitmix.Mix(id ^ idSalt); ; i++ {
		slot = &j.slots[i&uint64(len(j.slots)-1)]
		if newest = slot.Load(); newest == 0 || j.ids[newest-1] == id {
			return slot, newest
		}
	}
}

// find returns the newest of the first rows that has an id.
func (j *journal) find(id uint64, rows int) (row int, ok bool) {
	_, next := j.lookUp(id)
	for int(next) > rows {
		next = j.previous[next-1]
	}
	return int(next) - 1, next != 0
}

func (j *journal) bytes() int64 {
	return 8*int64(len(j.codes)+len(j.ids)) + 4*int64(len(j.slots)+len(j.previous))
}
