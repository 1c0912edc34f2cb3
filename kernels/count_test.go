package kernels

import (
	"testing"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

var counts = []struct {
	name   string
	kernel func(a, b, mask []uint64) int
	word   func(a, b, mask uint64) uint64
}{
	{"Popcount", func(a, _, _ []uint64) int { return Popcount(a) }, func(a, _, _ uint64) uint64 { return a }},
	{"Hamming", func(a, b, _ []uint64) int { return Hamming(a, b) }, func(a, b, _ uint64) uint64 { return a ^ b }},
	{"XorCount", func(a, b, _ []uint64) int { return XorCount(a, b) }, func(a, b, _ uint64) uint64 { return a ^ b }},
	{"AndCount", func(a, b, _ []uint64) int { return AndCount(a, b) }, func(a, b, _ uint64) uint64 { return a & b }},
	{"OrCount", func(a, b, _ []uint64) int { return OrCount(a, b) }, func(a, b, _ uint64) uint64 { return a | b }},
	{"AndNotCount", func(a, b, _ []uint64) int { return AndNotCount(a, b) }, func(a, b, _ uint64) uint64 { return a &^ b }},
	{"MaskedHamming", MaskedHamming, func(a, b, mask uint64) uint64 { return (a ^ b) & mask }},
}

func checkCounts(t *testing.T, a, b, mask []uint64) {
	t.Helper()
	for _, c := range counts {
		want := 0
		for i := range a {
			want += bitsIn(c.word(a[i], b[i], mask[i]))
		}
		if got := c.kernel(a, b, mask); got != want {
			t.Fatalf("%s of %d words at %p and %p: got %d, want %d", c.name, len(a), a, b, got, want)
		}
	}
}

func TestCountsAtEveryLengthAndAlignment(t *testing.T) {
	longest, r := thorough(520, 330), newRandom()
	a, b, mask := guardedWords(t, r, longest+places), guardedWords(t, r, longest+places), guardedWords(t, r, longest+places)
	backendtest.Each(t, func(t *testing.T) {
		for n := range longest {
			for where := range places {
				checkCounts(t, place(a, where, n), place(b, where+n, n), place(mask, where+n/places, n))
			}
		}
	})
}

func TestCountsAcrossChunks(t *testing.T) {
	const longest = 2*chunkWords + 70
	r := newRandom()
	a, b, mask := guardedWords(t, r, longest), guardedWords(t, r, longest), guardedWords(t, r, longest)
	backendtest.Each(t, func(t *testing.T) {
		for _, n := range []int{chunkWords - 1, chunkWords, chunkWords + 1, chunkWords + 3, chunkWords + shortWords, longest} {
			checkCounts(t, place(a, places-1, n), place(b, places-1, n), place(mask, places-1, n))
		}
		// Every remainder that cutting into streams can leave.
		want := 0
		for i, w := range a[:chunkWords+thorough(400, 20)] {
			if want += bitsIn(w); i >= chunkWords && Popcount(a[:i+1]) != want {
				t.Fatalf("Popcount of %d words is not %d", i+1, want)
			}
		}
		x, y := unsafe.Slice((*byte)(unsafe.Pointer(&a[0])), 8*longest), unsafe.Slice((*byte)(unsafe.Pointer(&b[0])), 8*longest)
		want = 0
		for i := range len(x) - 5 {
			want += bitsIn(uint64(x[i+5] ^ y[i+2]))
		}
		if got := HammingBytes(x[5:], y[2:len(y)-3]); got != want {
			t.Errorf("HammingBytes: got %d, want %d", got, want)
		}
	})
}

// Where every bit counts, a sum of 8 or 16 bits overflows within one chunk.
func TestCountsOfAllOnes(t *testing.T) {
	const n = 4*chunkWords + 37
	one, zero := ones(n), make([]uint64, n)
	backendtest.Each(t, func(t *testing.T) {
		checkCounts(t, one, zero, one)
		checkCounts(t, one, one, one)
	})
}

func TestBytesAtEveryLengthAndAlignment(t *testing.T) {
	const longest, line = alignBytes + 2*64*8 + 80, 64
	r := newRandom()
	a, b := backendtest.Guarded[byte](t, longest+line), backendtest.Guarded[byte](t, longest+line)
	for i := range a {
		a[i], b[i] = byte(r.Uint32()), byte(r.Uint32())
	}
	// check grows the slices from one end, and keeps the wanted counts as it goes.
	check := func(t *testing.T, slice func(n int) (x, y []byte, newest int)) {
		popcount, hamming := 0, 0
		for n := range longest {
			x, y, newest := slice(n)
			if n > 0 {
				popcount, hamming = popcount+bitsIn(uint64(x[newest])), hamming+bitsIn(uint64(x[newest]^y[newest]))
			}
			if p, h := PopcountBytes(x), HammingBytes(x, y); p != popcount || h != hamming {
				t.Fatalf("%d bytes at %p and %p: got %d and %d, want %d and %d", n, x, y, p, h, popcount, hamming)
			}
		}
	}
	backendtest.Each(t, func(t *testing.T) {
		for offset := range thorough(line, 9) {
			check(t, func(n int) (x, y []byte, newest int) { return a[offset:][:n], b[offset*5%line:][:n], n - 1 })
		}
		check(t, func(n int) (x, y []byte, newest int) { return a[len(a)-n:], b[len(b)-n:], 0 })
	})
}
