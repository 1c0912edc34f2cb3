package live

import (
	"math/bits"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// tombstones mark the deleted rows of a piece. Many snapshots share one set, so that a deletion
// copies nothing. Each knows how many deletions it has seen, and the recent ones are stamped
// with their place in that order. When the stamps fill up, the next snapshots get a
// copy of the marks alone, as they have seen them all.
type tombstones struct {
	marks []atomic.Uint64 // a bit for each row
	// recent is an open-addressing table of a row, in the high half, and its stamp, from 1.
	// A row enters it before it is marked.
	recent []atomic.Uint64
	filled int // slots of recent; only writers look at it
}

// marksPerSlot trades the memory of the stamps against how often the marks are copied.
const marksPerSlot, fewestSlots = 4, 64

func newTombstones(rows int) *tombstones {
	words := rows/64 + rows/512 + 1 // with room for a journal to grow
	return &tombstones{marks: make([]atomic.Uint64, words), recent: make([]atomic.Uint64, max(1<<bits.Len(uint(words/marksPerSlot)), fewestSlots))}
}

// tombstonesOf returns those of some of the given number of rows, which every snapshot sees.
func tombstonesOf(dead []uint32, rows int) *tombstones {
	if len(dead) == 0 {
		return nil
	}
	t := newTombstones(rows)
	for _, row := range dead {
		t.marks[row/64].Or(1 << (row % 64))
	}
	return t
}

// has reports whether a row is among the first deaths.
func (t *tombstones) has(row int, deaths uint32) bool {
	if i := uint(row) / 64; i >= uint(len(t.marks)) || t.marks[i].Load()>>(uint(row)%64)&1 == 0 {
		return false
	}
	_, stamp := t.lookUp(row)
	return stamp <= deaths
}

// lookUp returns the slot of a row, and its stamp, which is zero unless it is recent.
func (t *tombstones) lookUp(row int) (slot *atomic.Uint64, stamp uint32) {
	for i := splitmix.Mix(uint64(row)); ; i++ {
		slot = &t.recent[i&uint64(len(t.recent)-1)]
		if held := slot.Load(); held == 0 || held>>32 == uint64(row) {
			return slot, uint32(held)
		}
	}
}

// mark marks one of the given number of rows. It returns t, or its successor. t may be nil.
func (t *tombstones) mark(row int, stamp uint32, rows int) *tombstones {
	if t == nil || row/64 >= len(t.marks) || t.filled == len(t.recent)/2 {
		next := newTombstones(rows)
		if t != nil {
			copy(next.marks, t.marks)
		}
		t = next
	}
	slot, _ := t.lookUp(row)
	slot.Store(uint64(row)<<32 | uint64(stamp))
	t.marks[row/64].Or(1 << (row % 64))
	t.filled++
	return t
}

// list returns the rows of the first deaths, in order.
func (t *tombstones) list(deaths uint32) []uint32 {
	rows := make([]uint32, 0, deaths)
	for i := 0; len(rows) < int(deaths); i++ {
		for word := t.marks[i].Load(); word != 0; word &= word - 1 {
			if row := 64*i + bits.TrailingZeros64(word); t.has(row, deaths) {
				rows = append(rows, uint32(row))
			}
		}
	}
	return rows
}

func (t *tombstones) bytes() int64 {
	if t == nil {
		return 0
	}
	return 8 * int64(len(t.marks)+len(t.recent))
}
