package minhash

import (
	"bytes"
	"context"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// NewTail gives even the smallest tail its tables, as a scan of a few dozen signatures costs a whole query.
func (k *kind) NewTail(capacity, _ int) *segment {
	tail := k.unclearedTail(capacity)
	for band := range k.bands {
		tail.growing.Clear(band, 0, 1)
	}
	return tail
}

func (k *kind) unclearedTail(capacity int) *segment {
	tail := &segment{rows: memory.Uncleared[uint64](capacity * k.words())}
	if k.bands > 0 {
		tail.growing = hashtables.NewGrowing(k.bands, capacity)
		tail.tableBytes = hashtables.GrowingBytes(k.bands, capacity)
	}
	return tail
}

func (k *kind) Storage(tail *segment) []uint64 { return tail.rows }

// An offer is the last signature that AddIfNew searched for, whose bands need no second hashing.
type offer struct {
	values []uint32 // of a Signature, and so immutable
	hashes []uint64
}

func (o *offer) set(values []uint32, hashes []uint64) {
	o.values = values
	o.hashes = append(o.hashes[:0], hashes...)
}

func (k *kind) Insert(tail *segment, first, end int) {
	if tail.growing == nil {
		return
	}
	for row := first; row < end; row++ {
		values := k.unpack(tail.rows, row, &k.writer)
		hashes := k.offered.hashes
		if !bytes.Equal(memory.Bytes(values), memory.Bytes(k.offered.values)) {
			hashes = k.hashAll(values, &k.writer)
		}
		tail.growing.Insert(hashes, row)
	}
	prefetchRow(tail.rows[end*k.words():], k.words())
}

// prefetchRow starts to load the first of some rows, up to the length of a default signature.
// The next addition then does not wait for the lines that it writes.
func prefetchRow(rows []uint64, words int) {
	const lineWords = 8
	table.PrefetchRows(rows, lineWords, firstLines[:min(words/lineWords, len(firstLines))])
}

var firstLines = []uint32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}

func (k *kind) TailLimit(_ *live.Piece[*segment], usual int) int { return usual }

func (k *kind) Crowded(tail *segment) bool { return tail.growing != nil && tail.growing.Crowded() }

func (k *kind) Grow(ctx context.Context, _ []uint64, room live.Room) (next live.Successor[*segment], err error) {
	if err := ctx.Err(); err != nil {
		return next, err
	}
	tail := k.unclearedTail(k.nextCapacity(room))
	f := &filler{scheme: &k.scheme, tail: tail, rows: room.Least, staged: memory.Uncleared[uint64](k.bands * room.Least)}
	return live.Successor[*segment]{Segment: tail, Tables: f}, nil
}

// nextCapacity takes the largest step that the budget allows. A growth costs a row about as much as
// its AddIfNew did, and room that no row has reached yet takes no physical memory but for its tables.
func (k *kind) nextCapacity(room live.Room) int {
	for _, factor := range [...]int64{4, 2} {
		capacity := table.Capacity(int(min(factor*int64(room.Least), rules.MaxRows) - 1))
		if int64(capacity)*room.RowBytes+hashtables.GrowingBytes(k.bands, capacity) <= room.Budget {
			return capacity
		}
	}
	return room.Least + (room.Least+1)/2
}

// A filler is the tables of a tail as a growth sees them. That fills one table at a time, which then has
// the cache to itself. To read each row only once, the filler puts a pass before the real tables, which
// hashes all the bands. So table 0 is that pass, and table i is band i-1.
type filler struct {
	*scheme
	tail   *segment
	rows   int      // the most that the growth will bring
	staged []uint64 // the hashes of so many rows, band by band
	spare  scratch
}

func (f *filler) TableCount() int   { return 1 + f.bands }
func (f *filler) TotalBytes() int64 { return f.tail.tableBytes }

func (f *filler) Clear(pass, share, shares int) {
	if pass > 0 {
		f.tail.growing.Clear(pass-1, share, shares)
	}
}

func (f *filler) Fill(pass, first, end int) {
	if pass > 0 {
		band := pass - 1
		f.tail.growing.Fill(band, f.staged[band*f.rows:][first:end], first)
		return
	}
	for row := first; row < end; row++ {
		values := f.unpack(f.tail.rows, row, &f.spare)
		for band, hash := range f.hashAll(values, &f.spare) {
			f.staged[band*f.rows+row] = hash
		}
	}
}
