package kernels

import (
	"math"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// packLengths returns every length to past four words, and some round a chunk of values.
func packLengths(chunk int) []int {
	lengths := []int{chunk - 1, chunk, chunk + 1, 2*chunk + 70}
	for n := range 4*64 + 3 {
		lengths = append(lengths, n)
	}
	return lengths
}

func TestPackSigns(t *testing.T) {
	const chunk = 2 * chunkWords
	// These are the bits of zeros, the least and greatest numbers, infinities and NaNs.
	edges := []uint32{0, 1, 0x7f7fffff, 0x7f800000, 0x7f800001, 0x7fc00000, 0x7fffffff}
	r := newRandom()
	values := backendtest.Guarded[float32](t, 3*chunk)
	for i := range values {
		pattern := r.Uint32()
		if r.IntN(2) == 0 {
			pattern = pattern&(1<<31) | edges[r.IntN(len(edges))]
		}
		values[i] = math.Float32frombits(pattern)
	}
	out := backendtest.Guarded[uint64](t, 3*chunk/64)
	backendtest.Each(t, func(t *testing.T) {
		for _, n := range packLengths(chunk) {
			for _, where := range []int{0, 1 + n%7, places - 1} {
				input := place(values, where, n)
				want := make([]uint64, (n+63)/64)
				for i, value := range input {
					if pattern := math.Float32bits(value); pattern >= 1 && pattern <= 0x7f800000 {
						want[i/64] |= 1 << (i % 64)
					}
				}
				dst := fill(r, place(out, where, len(want)))
				PackSigns(dst, input)
				if !slices.Equal(dst, want) {
					t.Fatalf("%d values: got %x, want %x", n, dst, want)
				}
			}
		}
	})
}

func TestPackPlanes(t *testing.T) {
	const chunk = 8 * blockWords
	r := newRandom()
	values := reinterpret[uint8](guardedWords(t, r, 3*chunk/8))
	out := backendtest.Guarded[uint64](t, maxPlanes*3*chunk/64)
	backendtest.Each(t, func(t *testing.T) {
		for _, n := range packLengths(chunk) {
			for planes := 1; planes <= maxPlanes; planes++ {
				where := []int{0, 1 + n%7, places - 1}[(n+planes)%3]
				input := place(values, where, n)
				words := (n + 63) / 64
				want := make([]uint64, planes*words)
				for i, value := range input {
					for p := range planes {
						want[p*words+i/64] |= uint64(value>>p&1) << (i % 64)
					}
				}
				dst := fill(r, place(out, where, len(want)))
				PackPlanes(dst, input, planes)
				if !slices.Equal(dst, want) {
					t.Fatalf("%d planes of %d values: got %x, want %x", planes, n, dst, want)
				}
			}
		}
	})
}
