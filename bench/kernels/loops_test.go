package kernels

import (
	"math/bits"
	"slices"
	"testing"
	"unsafe"

	"github.com/coverlsh/coverlsh/kernels"
)

// These are what a careful programmer writes with math/bits: no bounds check is
// left in an inner loop, and a scan is written for its width.

//go:noinline
func loopPopcount(x []uint64) (n int) {
	for _, w := range x {
		n += bits.OnesCount64(w)
	}
	return n
}

//go:noinline
func loopHamming(a, b []uint64) (n int) {
	b = b[:len(a)]
	for i, w := range a {
		n += bits.OnesCount64(w ^ b[i])
	}
	return n
}

//go:noinline
func loopAndCount(a, b []uint64) (n int) {
	b = b[:len(a)]
	for i, w := range a {
		n += bits.OnesCount64(w & b[i])
	}
	return n
}

//go:noinline
func loopXor(dst, a, b []uint64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = a[i] ^ b[i]
	}
}

// The scans store into the room that dst has. An append in the loop would make
// the compiler spill registers, and slow them down.

//go:noinline
func loopWithin64(dst []kernels.Match, query, codes []uint64, radius int) []kernels.Match {
	q, found := query[0], 0
	dst = dst[:cap(dst)]
	for row, code := range codes {
		if d := bits.OnesCount64(q ^ code); d <= radius {
			dst[found] = kernels.Match{Row: row, Distance: d}
			found++
		}
	}
	return dst[:found]
}

//go:noinline
func loopWithin256(dst []kernels.Match, query, codes []uint64, radius int) []kernels.Match {
	q, found := (*[4]uint64)(query), 0
	rows := unsafe.Slice((*[4]uint64)(codes), len(codes)/4)
	dst = dst[:cap(dst)]
	for row := range rows {
		c := &rows[row]
		d := bits.OnesCount64(q[0]^c[0]) + bits.OnesCount64(q[1]^c[1]) + bits.OnesCount64(q[2]^c[2]) + bits.OnesCount64(q[3]^c[3])
		if d <= radius {
			dst[found] = kernels.Match{Row: row, Distance: d}
			found++
		}
	}
	return dst[:found]
}

var loopsWithin = map[int]func(dst []kernels.Match, query, codes []uint64, radius int) []kernels.Match{1: loopWithin64, 4: loopWithin256}

func loopWithinBatch(dst []kernels.Match, queries, codes []uint64, words, radius int) (found int) {
	loop := loopsWithin[words]
	for i := 0; i < len(queries); i += words {
		found += len(loop(dst, queries[i:i+words], codes, radius))
	}
	return found
}

func TestLoopsAgreeWithKernels(t *testing.T) {
	a, b := randomWords(1, 1000), randomWords(2, 1000)
	dst := make([]kernels.Match, 0, len(b))
	if loopPopcount(a) != kernels.Popcount(a) || loopHamming(a, b) != kernels.Hamming(a, b) || loopAndCount(a, b) != kernels.AndCount(a, b) {
		t.Error("the counts differ")
	}
	if !slices.Equal(loopWithin64(dst, a[:1], b, 30), kernels.Within(nil, a[:1], b, 30)) ||
		!slices.Equal(loopWithin256(dst, a[:4], b, 125), kernels.Within(nil, a[:4], b, 125)) {
		t.Error("the scans differ")
	}
}
