package kernels

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"testing"
	"unsafe"

	"github.com/coverlsh/coverlsh/kernels"
)

// These are what a careful programmer writes with math/bits: no bounds check is
// left in an inner loop, and a scan of 64 or 256 bits is written for its width.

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
func loopOrCount(a, b []uint64) (n int) {
	b = b[:len(a)]
	for i, w := range a {
		n += bits.OnesCount64(w | b[i])
	}
	return n
}

//go:noinline
func loopAndNotCount(a, b []uint64) (n int) {
	b = b[:len(a)]
	for i, w := range a {
		n += bits.OnesCount64(w &^ b[i])
	}
	return n
}

//go:noinline
func loopMaskedHamming(a, b, mask []uint64) (n int) {
	b, mask = b[:len(a)], mask[:len(a)]
	for i, w := range a {
		n += bits.OnesCount64((w ^ b[i]) & mask[i])
	}
	return n
}

//go:noinline
func loopPopcountBytes(x []byte) (n int) {
	for ; len(x) >= 8; x = x[8:] {
		n += bits.OnesCount64(binary.LittleEndian.Uint64(x))
	}
	for _, c := range x {
		n += bits.OnesCount8(c)
	}
	return n
}

//go:noinline
func loopHammingBytes(a, b []byte) (n int) {
	for ; len(a) >= 8 && len(b) >= 8; a, b = a[8:], b[8:] {
		n += bits.OnesCount64(binary.LittleEndian.Uint64(a) ^ binary.LittleEndian.Uint64(b))
	}
	for i, c := range a {
		n += bits.OnesCount8(c ^ b[i])
	}
	return n
}

//go:noinline
func loopDistances(dst []uint32, query, codes []uint64) {
	for row := range dst {
		code := codes[row*len(query):][:len(query)]
		n := 0
		for i, w := range query {
			n += bits.OnesCount64(w ^ code[i])
		}
		dst[row] = uint32(n)
	}
}

//go:noinline
func loopAndCounts(dst []uint32, query, codes []uint64) {
	for row := range dst {
		code := codes[row*len(query):][:len(query)]
		n := 0
		for i, w := range query {
			n += bits.OnesCount64(w & code[i])
		}
		dst[row] = uint32(n)
	}
}

//go:noinline
func loopAndEach(dst, codes, mask []uint64) {
	for at := 0; at < len(codes); at += len(mask) {
		out, code := dst[at:][:len(mask)], codes[at:][:len(mask)]
		for i, w := range mask {
			out[i] = code[i] & w
		}
	}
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

//go:noinline
func loopWithinAnyWidth(dst []kernels.Match, query, codes []uint64, radius int) []kernels.Match {
	found := 0
	dst = dst[:cap(dst)]
	for row := range len(codes) / len(query) {
		code := codes[row*len(query):][:len(query)]
		d := 0
		for i, w := range query {
			d += bits.OnesCount64(w ^ code[i])
		}
		if d <= radius {
			dst[found] = kernels.Match{Row: row, Distance: d}
			found++
		}
	}
	return dst[:found]
}

// loopWithinFor returns the best of the loops for a width.
func loopWithinFor(words int) func(dst []kernels.Match, query, codes []uint64, radius int) []kernels.Match {
	switch words {
	case 1:
		return loopWithin64
	case 4:
		return loopWithin256
	}
	return loopWithinAnyWidth
}

func loopWithinBatch(dst []kernels.Match, queries, codes []uint64, words, radius int) (found int) {
	loop := loopWithinFor(words)
	for i := 0; i < len(queries); i += words {
		found += len(loop(dst, queries[i:i+words], codes, radius))
	}
	return found
}

// loopNearest256 gathers the codes that are nearer than the k-th so far, and cuts
// them down to k whenever they fill dst, which must have room for more than k.
//
//go:noinline
func loopNearest256(dst []kernels.Match, query, codes []uint64, k int) []kernels.Match {
	q := (*[4]uint64)(query)
	rows := unsafe.Slice((*[4]uint64)(codes), len(codes)/4)
	dst = dst[:cap(dst)]
	found := 0
	limit := math.MaxInt
	for row := range rows {
		c := &rows[row]
		d := bits.OnesCount64(q[0]^c[0]) + bits.OnesCount64(q[1]^c[1]) + bits.OnesCount64(q[2]^c[2]) + bits.OnesCount64(q[3]^c[3])
		if d >= limit {
			continue
		}
		dst[found] = kernels.Match{Row: row, Distance: d}
		found++
		if found == len(dst) {
			slices.SortFunc(dst, nearestFirst)
			found = k
			limit = dst[k-1].Distance
		}
	}
	slices.SortFunc(dst[:found], nearestFirst)
	return dst[:min(found, k)]
}

func nearestFirst(a, b kernels.Match) int {
	return cmp.Or(a.Distance-b.Distance, a.Row-b.Row)
}

func TestPlainCountsAgreeWithKernels(t *testing.T) {
	a, b, mask := randomWords(1, 1000), randomWords(2, 1000), randomWords(3, 1000)
	for name, counts := range map[string][2]int{
		"Popcount":      {loopPopcount(a), kernels.Popcount(a)},
		"Hamming":       {loopHamming(a, b), kernels.Hamming(a, b)},
		"AndCount":      {loopAndCount(a, b), kernels.AndCount(a, b)},
		"OrCount":       {loopOrCount(a, b), kernels.OrCount(a, b)},
		"AndNotCount":   {loopAndNotCount(a, b), kernels.AndNotCount(a, b)},
		"MaskedHamming": {loopMaskedHamming(a, b, mask), kernels.MaskedHamming(a, b, mask)},
		"PopcountBytes": {loopPopcountBytes(unaligned(a)), kernels.PopcountBytes(unaligned(a))},
		"HammingBytes":  {loopHammingBytes(unaligned(a), unaligned(b)), kernels.HammingBytes(unaligned(a), unaligned(b))},
	} {
		if counts[0] != counts[1] {
			t.Errorf("%s: the loop counts %d, and the kernel %d", name, counts[0], counts[1])
		}
	}
}

func TestPlainScansAgreeWithKernels(t *testing.T) {
	const rows = 250
	for _, words := range []int{1, 3, 4} {
		query, codes := randomWords(1, words), randomWords(2, rows*words)
		matches := make([]kernels.Match, 0, rows)
		radius := 31 * words
		if !slices.Equal(loopWithinFor(words)(matches, query, codes, radius), kernels.Within(nil, query, codes, radius)) {
			t.Errorf("Within differs for %d words", words)
		}
		if words == 4 && !slices.Equal(loopNearest256(matches[:0:20], query, codes, 10), kernels.Nearest(nil, query, codes, 10)) {
			t.Error("Nearest differs")
		}
		got, want := make([]uint32, 2*rows), make([]uint32, 2*rows)
		loopDistances(got[:rows], query, codes)
		loopAndCounts(got[rows:], query, codes)
		kernels.Distances(want[:rows], query, codes)
		kernels.AndCounts(want[rows:], query, codes)
		if !slices.Equal(got, want) {
			t.Errorf("Distances or AndCounts differs for %d words", words)
		}
		gotCodes, wantCodes := make([]uint64, len(codes)), make([]uint64, len(codes))
		loopAndEach(gotCodes, codes, query)
		kernels.AndEach(wantCodes, codes, query)
		if !slices.Equal(gotCodes, wantCodes) {
			t.Errorf("AndEach differs for %d words", words)
		}
	}
}
