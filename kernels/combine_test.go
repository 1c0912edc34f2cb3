package kernels

import (
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

var combinations = []struct {
	name   string
	kernel func(dst, a, b []uint64)
	word   func(a, b uint64) uint64
}{
	{"And", And, func(a, b uint64) uint64 { return a & b }},
	{"Or", Or, func(a, b uint64) uint64 { return a | b }},
	{"Xor", Xor, func(a, b uint64) uint64 { return a ^ b }},
	{"AndNot", AndNot, func(a, b uint64) uint64 { return a &^ b }},
}

// checkCombinations stores to a place in out, which must change nowhere else.
func checkCombinations(t *testing.T, out []uint64, where int, a, b []uint64) {
	t.Helper()
	want := slices.Clone(out)
	dst := place(out, where, len(a))
	for _, c := range combinations {
		for i, wanted := 0, place(want, where, len(a)); i < len(a); i++ {
			wanted[i] = c.word(a[i], b[i])
		}
		for _, call := range []struct {
			name         string
			before, a, b []uint64
		}{{"apart", a, a, b}, {"dst is a", a, dst, b}, {"dst is b", b, a, dst}} {
			copy(dst, call.before)
			if c.kernel(dst, call.a, call.b); !slices.Equal(out, want) {
				t.Fatalf("%s of %d words to %p, %s: wrong result", c.name, len(a), dst, call.name)
			}
		}
	}
}

func TestCombineAtEveryLengthAndAlignment(t *testing.T) {
	longest, r := thorough(210, 170), newRandom()
	out, a, b := guardedWords(t, r, longest+places), guardedWords(t, r, longest+places), guardedWords(t, r, longest+places)
	backendtest.Each(t, func(t *testing.T) {
		for n := range longest {
			for where := range places {
				near := out[:n+2*places]
				if where == places-1 {
					near = out[len(out)-len(near):]
				}
				checkCombinations(t, near, where, place(a, where+n, n), place(b, where+n/places, n))
			}
		}
	})
}

func TestCombineAcrossChunks(t *testing.T) {
	const longest = 2*chunkWords + 70
	r := newRandom()
	out, a, b := guardedWords(t, r, longest), guardedWords(t, r, longest), guardedWords(t, r, longest)
	backendtest.Each(t, func(t *testing.T) {
		for _, n := range []int{chunkWords, chunkWords + 1, longest} {
			checkCombinations(t, out, places-1, a[:n], b[:n])
		}
	})
}

func TestAndEach(t *testing.T) {
	const longest = 8 * tileWords
	r := newRandom()
	out, input, masks := guardedWords(t, r, longest+places), guardedWords(t, r, longest+places), guardedWords(t, r, longest)
	backendtest.Each(t, func(t *testing.T) {
		for _, words := range append(testWidths(), tileWords/2, tileWords/2+1, tileWords+1) {
			for i, rows := range []int{0, 1, 4, 5, tileWords/4/words - 1, tileWords/4/words + 1, tileWords / words, longest/words - 1} {
				n := max(rows, 0) * words
				dst, codes, mask := place(out, i+words, n), place(input, i+words+1, n), place(masks, i+1, words)
				want := slices.Clone(codes)
				for j := range want {
					want[j] &= mask[j%words]
				}
				inPlace := slices.Clone(codes)
				AndEach(dst, codes, mask)
				AndEach(inPlace, inPlace, mask)
				if !slices.Equal(dst, want) || !slices.Equal(inPlace, want) {
					t.Fatalf("%d rows of %d words: wrong result", rows, words)
				}
			}
		}
	})
}
