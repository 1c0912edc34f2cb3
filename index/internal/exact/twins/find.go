package twins

import (
	"context"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
	"github.com/coverlsh/coverlsh/internal/splitmix"
	"github.com/coverlsh/coverlsh/kernels"
)

// The search is a hash set of rows, with linear probing. A slot is zero, or has a row
// plus one in its low bits and more of the code's hash above them.
//
// The hash cuts the set into shards. One worker fills each, in order of row, so
// the first row with a code gets its slot and the later ones are twins. A second pass
// looks those up again, as to keep their leaders from the first would take more memory.

const (
	// blockRows are looked up together, so that their cache misses overlap.
	blockRows = 256
	// taskRows are a worker's share between looks at the context.
	taskRows = 64 * blockRows
	// Each shard reads a byte of every row, so more would gain little.
	maxShards = 16
)

// slotCount leaves a third of the slots empty, for two probes a row on average.
func slotCount(rows int) int { return rows + rows/2 + 1 }

// ScratchBytes bounds the garbage that Find leaves.
func ScratchBytes(rows int) int64 { return 4*int64(slotCount(rows)+maxShards) + int64(rows) }

// PeakBytes bounds the memory of Find, with its results, on any codes.
func PeakBytes(rows int) int64 { return ScratchBytes(rows) + 4*int64(rows) + int64(rows)/2 }

// Find returns the equal codes, and in skip a set bit for each twin, or nil if
// there is none. Where split is positive, no row before it is the leader of a row
// from it on. The only error is the context's.
func Find(ctx context.Context, codes []uint64, words, split, workers int) (s Set, skip []uint64, err error) {
	// The result does not depend on the seed, so no input need be slow twice.
	seed := rand.Uint64()
	f := finder{codes: codes, words: words, split: uint32(split), hash: func(dst []uint64, rows []uint32) {
		for i, row := range rows {
			h := seed
			for _, word := range codes[int(row)*words:][:words] {
				h = splitmix.Mix(h + word)
			}
			dst[i] = h
		}
	}}
	return f.find(ctx, workers)
}

type finder struct {
	codes []uint64
	words int
	split uint32
	hash  func(dst []uint64, rows []uint32)

	owners  []uint8 // the shard of each row
	slots   []uint32
	starts  []uint32 // of each shard's slots, and then their end
	rowMask uint32   // the bits of a slot that hold its row
	blocks  []block  // one a shard, and so one a worker
}

// A block is a worker's scratch space.
type block struct {
	hashes                      [blockRows]uint64
	rows, leaders, at, doubtful [blockRows]uint32
	counts                      [maxShards]int
}

func (f *finder) find(ctx context.Context, workers int) (s Set, skip []uint64, err error) {
	rows := len(f.codes) / f.words
	f.blocks, f.rowMask = make([]block, min(workers, rows/taskRows+1, maxShards)), 1<<bits.Len(uint(rows))-1
	if err := f.makeShards(ctx, rows); err != nil {
		return Set{}, nil, err
	}
	// The tables come next, and should not have to fit beside this garbage.
	defer memory.Discard(f.slots)
	defer memory.Discard(f.owners)
	skip = make([]uint64, (rows+63)/64)
	if err := parallel.For(ctx, len(f.blocks), len(f.blocks), func(_, shard int) { f.markTwins(ctx, skip, shard) }); err != nil {
		return Set{}, nil, err
	}

	const taskWords = taskRows / 64
	before := []int{0} // the number of twins before each task, and then of all
	for words := range slices.Chunk(skip, taskWords) {
		before = append(before, before[len(before)-1]+kernels.Popcount(words))
	}
	if before[len(before)-1] == 0 {
		return Set{}, nil, nil
	}
	// Rows holds each twin's leader until the slots are free to.
	s.Rows = make([]uint32, before[len(before)-1])
	err = parallel.Blocks(ctx, len(f.blocks), len(skip), taskWords, func(worker, lo, hi int) {
		f.findLeaders(&f.blocks[worker], s.Rows[before[lo/taskWords]:], skip[lo:hi], 64*lo)
	})
	if err != nil {
		return Set{}, nil, err
	}
	s.fill(rows, skip, f.slots[:copy(f.slots, s.Rows)])
	return s, skip, nil
}

// place returns the shard of a hash, and where in it the hash lies, in units of 2^−32.
func (f *finder) place(hash uint64) (shard int, fraction uint32) {
	scaled := hash >> 32 * uint64(len(f.blocks))
	return int(scaled >> 32), uint32(scaled)
}

// makeShards gives each row its shard, and each shard enough slots for its rows.
func (f *finder) makeShards(ctx context.Context, rows int) error {
	f.owners = memory.Make[uint8](rows)
	if len(f.blocks) == 1 {
		f.blocks[0].counts[0] = rows
	} else if err := parallel.Blocks(ctx, len(f.blocks), rows, taskRows, f.deal); err != nil {
		return err
	}
	f.starts = make([]uint32, len(f.blocks)+1)
	for shard := range f.blocks {
		owned := 0
		for i := range f.blocks {
			owned += f.blocks[i].counts[shard]
		}
		f.starts[shard+1] = f.starts[shard] + uint32(slotCount(owned))
	}
	f.slots = memory.Make[uint32](int(f.starts[len(f.blocks)]))
	return memory.Populate(ctx, len(f.blocks), f.slots)
}

func (f *finder) deal(worker, lo, hi int) {
	b := &f.blocks[worker]
	for lo < hi {
		n := min(blockRows, hi-lo)
		for i := range b.rows[:n] {
			b.rows[i] = uint32(lo + i)
		}
		f.hash(b.hashes[:n], b.rows[:n])
		for _, hash := range b.hashes[:n] {
			shard, _ := f.place(hash)
			f.owners[lo], lo = uint8(shard), lo+1
			b.counts[shard]++
		}
	}
}

// markTwins enters the rows of a shard, and sets the bits of its twins.
func (f *finder) markTwins(ctx context.Context, skip []uint64, shard int) {
	b, owners := &f.blocks[shard], f.owners
	for row := 0; row < len(owners) && ctx.Err() == nil; {
		n := 0
		for ; row < len(owners) && n < blockRows; row++ {
			b.rows[n] = uint32(row)
			n += int(uint32((int(owners[row])^shard)-1) >> 31) // a branch would be mispredicted
		}
		for _, i := range f.enter(b, n) {
			if twin := b.rows[i]; b.leaders[i] != twin {
				atomic.OrUint64(&skip[twin>>6], 1<<(twin&63))
			}
		}
	}
}

// findLeaders writes the leader of each row that has a bit in skip, whose first
// bit stands for the row first.
func (f *finder) findLeaders(b *block, dst []uint32, skip []uint64, first int) {
	n := 0
	for i, word := range skip {
		for ; word != 0; word, n = word&(word-1), n+1 {
			b.rows[n] = uint32(first + 64*i + bits.TrailingZeros64(word))
		}
		if n > blockRows-64 || i == len(skip)-1 {
			f.enter(b, n)
			dst, n = dst[copy(dst, b.leaders[:n]):], 0
		}
	}
}

// enter writes the leaders of the first n of b.rows, and puts the rows that are their
// own in the set. It returns places in the block, among which are all the others.
func (f *finder) enter(b *block, n int) (doubtful []uint32) {
	f.hash(b.hashes[:n], b.rows[:n])
	for i, hash := range b.hashes[:n] {
		shard, fraction := f.place(hash)
		b.at[i] = f.starts[shard] + uint32(uint64(fraction)*uint64(f.starts[shard+1]-f.starts[shard])>>32)
	}
	table.PrefetchRows(f.slots, 1, b.at[:n])

	doubtful = b.doubtful[:0]
	for i, row := range b.rows[:n] {
		if b.at[i], b.leaders[i] = f.probe(b.at[i], b.hashes[i], row); b.leaders[i] != row {
			table.PrefetchRows(f.codes, f.words, b.leaders[i:i+1])
			doubtful = append(doubtful, uint32(i))
		}
	}
	// Equal codes have equal hashes, so they all get here or all but the first do, and
	// they stay in order.
	for _, i := range doubtful {
		for b.leaders[i] != b.rows[i] && !f.equal(b.leaders[i], b.rows[i]) {
			b.at[i], b.leaders[i] = f.probe(b.at[i]+1, b.hashes[i], b.rows[i])
		}
	}
	return doubtful
}

// probe goes from a slot to the first that is empty, which it gives to row, or that
// has the same bits of hash. It returns that slot and its row.
func (f *finder) probe(at uint32, hash uint64, row uint32) (slot, held uint32) {
	shard, _ := f.place(hash)
	for tag := uint32(hash) &^ f.rowMask; ; at++ {
		if at == f.starts[shard+1] {
			at = f.starts[shard]
		}
		if f.slots[at] == 0 {
			f.slots[at] = tag | (row + 1)
			return at, row
		}
		if f.slots[at]&^f.rowMask == tag {
			return at, f.slots[at]&f.rowMask - 1
		}
	}
}

func (f *finder) equal(a, b uint32) bool {
	return (a < f.split) == (b < f.split) && slices.Equal(f.codes[int(a)*f.words:][:f.words], f.codes[int(b)*f.words:][:f.words])
}
