package kernels

// These are the jobs of a bitmap index.

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/kernels"
)

// bitmapBytes is the size of a bitmap that is listed or searched.
const bitmapBytes = 16 * kibibyte

// loopOnes stores into the room that dst has, which is faster than appending.
//
//go:noinline
func loopOnes(dst []uint32, x []uint64) []uint32 {
	dst = dst[:cap(dst)]
	found := 0
	for i, w := range x {
		for ; w != 0; w &= w - 1 {
			dst[found] = uint32(64*i + bits.TrailingZeros64(w))
			found++
		}
	}
	return dst[:found]
}

// onesJob lists random bits, of which one in 2^halvings is set. The calls take turns
// with several bitmaps, since a CPU would learn the branches of a single one.
func onesJob(halvings int) job {
	const words, bitmaps = bitmapBytes / 8, 64
	all := slices.Clone(pool()[:bitmaps*words])
	for i := 1; i < halvings; i++ {
		kernels.And(all, all, pool()[i*len(all):][:len(all)])
	}
	turn := 0
	next := func() []uint64 {
		turn++
		return all[turn%bitmaps*words:][:words]
	}
	dst := make([]uint32, 0, 64*words)
	return job{
		calls:  8,
		rewind: func() { turn = 0 },
		ours:   func() int { return ends(kernels.Ones(dst, next())) },
		loop:   func() int { return ends(loopOnes(dst, next())) },
	}
}

//go:noinline
func loopSelect(x []uint64, n int) int {
	for i, w := range x {
		count := bits.OnesCount64(w)
		if count > n {
			for range n {
				w &= w - 1
			}
			return 64*i + bits.TrailingZeros64(w)
		}
		n -= count
	}
	return -1
}

// selectJob looks for random bits among all that are set.
func selectJob() job {
	x := pool()[:bitmapBytes/8]
	count := uint64(kernels.Popcount(x))
	ranks := randomWords(2, 1<<16)
	turn := 0
	next := func() int {
		turn++
		return int(ranks[turn%(1<<16)] >> 32 * count >> 32)
	}
	return job{
		calls:  500,
		rewind: func() { turn = 0 },
		ours:   func() int { return kernels.Select(x, next()) },
		loop:   func() int { return loopSelect(x, next()) },
	}
}

// A setOperation is the intersection or the union, in each of its ways.
type setOperation struct {
	name       string
	ours, loop func(dst []uint64, sets [][]uint64) int
	pair       func(dst, a, b []uint64)
}

var intersection = setOperation{
	name: "Intersect",
	ours: func(dst []uint64, sets [][]uint64) int { return kernels.Intersect(dst, sets, nil) },
	pair: kernels.And,
	loop: func(dst []uint64, sets [][]uint64) (count int) {
		for i, w := range sets[0] {
			for _, set := range sets[1:] {
				w &= set[i]
			}
			dst[i] = w
			count += bits.OnesCount64(w)
		}
		return count
	},
}

var union = setOperation{
	name: "Union",
	ours: kernels.Union,
	pair: kernels.Or,
	loop: func(dst []uint64, sets [][]uint64) (count int) {
		for i, w := range sets[0] {
			for _, set := range sets[1:] {
				w |= set[i]
			}
			dst[i] = w
			count += bits.OnesCount64(w)
		}
		return count
	},
}

// setResult has room for any result of a setOperation, in pages that have been written.
var setResult = sync.OnceValue(func() []uint64 { return slices.Clone(pool()[:inMemory/8]) })

// job combines some sets of so many bytes each.
func (o setOperation) job(count, bytes int) job {
	words := bytes / 8
	sets := slices.Collect(slices.Chunk(pool()[:count*words], words))
	dst := setResult()[:words]
	return job{
		calls:     max(1, mebibyte/bytes),
		ours:      func() int { return o.ours(dst, sets) },
		loop:      func() int { return o.loop(dst, sets) },
		rivalName: "calls",
		rival: func() int {
			o.pair(dst, sets[0], sets[1])
			for _, set := range sets[2:] {
				o.pair(dst, dst, set)
			}
			return kernels.Popcount(dst)
		},
	}
}
