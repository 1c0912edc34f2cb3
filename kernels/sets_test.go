package kernels

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func wordOrZero(set []uint64, i int) uint64 {
	if i < len(set) {
		return set[i]
	}
	return 0
}

// A setOperation is a call of Intersect or Union on some sets.
type setOperation struct {
	name  string
	call  func(dst []uint64, sets [][]uint64) int
	word  func(sets [][]uint64, i int) uint64
	words func(sets [][]uint64) int // the least that dst may have
}

func shorter(a, b []uint64) int { return len(a) - len(b) }

var unite = setOperation{
	name: "Union",
	call: Union,
	word: func(sets [][]uint64, i int) (word uint64) {
		for _, set := range sets {
			word |= wordOrZero(set, i)
		}
		return word
	},
	words: func(sets [][]uint64) int { return len(slices.MaxFunc(sets, shorter)) },
}

// intersectFirst takes so many of the sets as all, and the rest as none.
func intersectFirst(count int) setOperation {
	return setOperation{
		name: "Intersect",
		call: func(dst []uint64, sets [][]uint64) int { return Intersect(dst, sets[:count], sets[count:]) },
		word: func(sets [][]uint64, i int) uint64 {
			word := ^unite.word(sets[count:], i)
			for _, set := range sets[:count] {
				word &= wordOrZero(set, i)
			}
			return word
		},
		words: func(sets [][]uint64) int { return len(slices.MinFunc(sets[:count], shorter)) },
	}
}

// check runs the operation with no dst, with a dst at a place in out, and in place.
func (op setOperation) check(t *testing.T, r *rand.Rand, out []uint64, where int, sets [][]uint64) {
	t.Helper()
	into := func(dst []uint64, sets [][]uint64, how string) {
		want := make([]uint64, max(len(dst), op.words(sets)))
		wantCount := 0
		for i := range want {
			want[i] = op.word(sets, i)
			wantCount += bitsIn(want[i])
		}
		if count := op.call(dst, sets); count != wantCount || !slices.Equal(dst, want[:len(dst)]) {
			t.Fatalf("%s of %d sets, %d words, %s: counted %d of %d, or stored wrong words", op.name, len(sets), len(want), how, count, wantCount)
		}
	}
	into(nil, sets, "no dst")
	into(fill(r, place(out, where, op.words(sets))), sets, "apart")
	into(fill(r, place(out, where, op.words(sets)+3)), sets, "longer dst")

	shared := r.IntN(len(sets))
	dst := fill(r, place(out, where, max(op.words(sets), len(sets[shared]))))
	sets = slices.Clone(sets)
	sets[shared] = dst[:copy(dst, sets[shared])]
	into(dst, sets, "in place")
}

func TestIntersectAndUnion(t *testing.T) {
	const mostSets, longest = 5, chunkWords + 70
	r := newRandom()
	out := guardedWords(t, r, longest+2*places)
	var buffers [mostSets][]uint64
	for i := range buffers {
		buffers[i] = guardedWords(t, r, longest+places)
	}
	lengths := []int{longest}
	for n := range thorough(140, 75) {
		lengths = append(lengths, n)
	}
	backendtest.Each(t, func(t *testing.T) {
		for _, n := range lengths {
			for count := 1; count <= mostSets; count++ {
				for _, where := range []int{0, 1 + n%7, places - 1} {
					even, uneven := make([][]uint64, count), make([][]uint64, count)
					for i := range count {
						even[i] = place(buffers[i], where, n)
						uneven[i] = place(buffers[i], where, n-r.IntN(n+1)>>r.IntN(3))
					}
					for _, sets := range [][][]uint64{even, uneven} {
						unite.check(t, r, out, where, sets)
						intersectFirst(1+r.IntN(count)).check(t, r, out, where, sets)
					}
				}
			}
		}
	})
}

func TestSetsThatAreFullOrNone(t *testing.T) {
	r := newRandom()
	out := guardedWords(t, r, chunkWords+3)
	backendtest.Each(t, func(t *testing.T) {
		unite.check(t, r, out, 0, [][]uint64{ones(chunkWords)})
		intersectFirst(1).check(t, r, out, 0, [][]uint64{ones(chunkWords)})

		dst := ones(2*chunkWords + 1)
		if count := Union(dst, nil); count != 0 || slices.Max(dst) != 0 {
			t.Errorf("the union of no sets has %d bits, or left some in dst", count)
		}
	})
}

func TestManySets(t *testing.T) {
	const longest = 2*blockWords + 70
	r := newRandom()
	out := guardedWords(t, r, longest+3)
	// Each set differs from an empty or a full one in few bits, so each shows in the result.
	sparse := make([][]uint64, 3*maxSetsInChunks)
	dense := make([][]uint64, len(sparse))
	for i := range sparse {
		sparse[i] = make([]uint64, 1+r.IntN(longest))
		sprinkle(r, sparse[i], 500)
		dense[i] = make([]uint64, longest-r.IntN(60))
		sprinkle(r, dense[i], 500)
		for j, word := range dense[i] {
			dense[i][j] = ^word
		}
	}
	backendtest.Each(t, func(t *testing.T) {
		for _, count := range []int{7, 8, 9, 10, 17, maxSetsInChunks, maxSetsInChunks + 1, len(sparse)} {
			unite.check(t, r, out, 0, sparse[:count])
			for _, inAll := range []int{1, count / 2, count} {
				intersectFirst(inAll).check(t, r, out, 0, slices.Concat(dense[:inAll], sparse[inAll:count]))
			}
		}
	})
}

func TestSetsBeyondTheCaches(t *testing.T) {
	if testing.Short() {
		t.Skip("takes 48 MiB")
	}
	const words = beyondCacheWords + 5
	r := newRandom()
	out := backendtest.Guarded[uint64](t, words+2*places)
	// The short set ends inside a cache line, so the stores must find their alignment again.
	sets := [][]uint64{guardedWords(t, r, words)[:words], guardedWords(t, r, words)[:words/2+1]}
	backendtest.Each(t, func(t *testing.T) {
		unite.check(t, r, out, 3, sets)
		intersectFirst(1).check(t, r, out, places-1, sets)
		if backend.Current() == backend.Go {
			return // this may be a CPU that needs aligned words
		}
		// These words lie as they would in a mapped file with a header of four bytes.
		unaligned := unsafe.Slice((*uint64)(unsafe.Add(unsafe.Pointer(&out[0]), 4)), len(out)-1)
		unite.check(t, r, unaligned, 0, sets)
	})
}
