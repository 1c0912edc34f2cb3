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
	keys   []uint32 // of the rows in the blocks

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
	return t.format.ID(t.blocks[p.block][p.offset:])
}

// release empties the table, and keeps the memory of its arrays.
func (t *table) release() { t.blocks, t.keys = nil, t.keys[:0] }

// add takes a block, and returns the number of its rows.
func (t *table) add(b []byte, mask *plan.Mask) (rows int) {
	code, keys := make([]uint64, t.format.Words()), t.keys
	for _, row := range t.format.Rows(b) {
		t.format.Code(code, row)
		keys = append(keys, uint32(mask.Key(code)))
	}
	rows = len(keys) - len(t.keys)
	t.blocks, t.keys = append(t.blocks, b), keys
	return rows
}

// sort is a counting sort into a number of runs that is a power of two.
func (t *table) sort(runs int) {
	words, keys, low := t.format.Words(), t.keys, uint32(runs-1)
	starts, codes, places := resize(t.starts, runs+1), resize(t.codes, len(keys)*words), resize(t.places, len(keys))
	clear(starts)
	for _, key := range keys {
		starts[key&low]++
	}
	for run := range runs {
		starts[run+1] += starts[run]
	}
	// Each run is filled from its end, which leaves its start.
	for i, b := range t.blocks {
		for offset, row := range t.format.Rows(b) {
			at := starts[keys[0]&low] - 1
			starts[keys[0]&low], places[at], keys = at, place{uint32(i), uint32(offset)}, keys[1:]
			t.format.Code(codes[int(at)*words:][:words], row)
		}
	}
	t.starts, t.codes, t.places = starts, codes, places
}

// resize returns n elements of any value, with room for the next task to be a little larger.
func resize[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, n+n/4)
	}
	return s[:n]
}
