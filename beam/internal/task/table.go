package task

import (
	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
)

// A table is the rows of one role, in runs by the low bits of their keys. The high bits picked
// the shard. Ids stay in the blocks, since few are ever read.
type table struct {
	format block.Format
	blocks [][]byte
	batch  block.Batch
	keys   []uint64 // of the batch

	// These are set by sort.
	starts []uint32 // of each run, and the end of the last
	codes  []uint64
	places []place
}

type place struct{ block, offset uint32 }

// A span is the rows from start up to end.
type span struct{ start, end int }

func (s span) len() int { return s.end - s.start }

func (t *table) run(i int) span { return span{int(t.starts[i]), int(t.starts[i+1])} }

func (t *table) id(row int) []byte {
	p := t.places[row]
	return t.format.ID(t.blocks[p.block], int(p.offset))
}

// sort is a counting sort of the blocks' rows, into a number of runs that is a power of two.
func (t *table) sort(mask *plan.Mask, runs int) {
	t.starts = resize(t.starts, runs+1)
	clear(t.starts)
	for _, b := range t.blocks {
		for batch := range t.format.Batches(&t.batch, b) {
			t.keys = mask.Keys(t.keys, batch.Codes)
			t.count()
		}
	}
	for run := range runs {
		t.starts[run+1] += t.starts[run]
	}
	rows := int(t.starts[runs])
	t.codes, t.places = resize(t.codes, rows*t.format.Words()), resize(t.places, rows)
	for i, b := range t.blocks {
		for batch := range t.format.Batches(&t.batch, b) {
			t.keys = mask.Keys(t.keys, batch.Codes)
			t.deal(uint32(i))
		}
	}
}

// count adds the batch to the lengths of the runs.
func (t *table) count() {
	starts, low := t.starts, uint64(len(t.starts)-2)
	for _, key := range t.keys {
		starts[key&low]++
	}
}

// deal fills each run from its end, which leaves its start.
func (t *table) deal(block uint32) {
	starts, low, rows := t.starts, uint64(len(t.starts)-2), t.keys
	for i, key := range rows {
		starts[key&low]--
		rows[i] = uint64(starts[key&low])
	}
	places, offsets := t.places, t.batch.Starts
	for i, row := range rows {
		places[row] = place{block, offsets[i]}
	}
	to, from, words := t.codes, t.batch.Codes, t.format.Words()
	for word := range words {
		for i, row := range rows {
			to[int(row)*words+word] = from[i*words+word]
		}
	}
}

// resize returns n elements of any value, with room for the next task to be a little larger.
func resize[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, n+n/4)
	}
	return s[:n]
}
