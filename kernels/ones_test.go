package kernels

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func naiveOnes(x []uint64) (all []uint32) {
	for i := range 64 * len(x) {
		if x[i/64]>>(i%64)&1 == 1 {
			all = append(all, uint32(i))
		}
	}
	return all
}

// sprinkle fills x with about one set bit in so many. One in 0 means none.
func sprinkle(r *rand.Rand, x []uint64, oneIn int) {
	clear(x)
	if oneIn == 0 {
		return
	}
	for i := r.IntN(oneIn); i < 64*len(x); i += 1 + r.IntN(2*oneIn-1) {
		x[i/64] |= 1 << (i % 64)
	}
}

// densities has the arguments of sprinkle that lead to each step of Ones.
var densities = []int{0, 1, 2, 3, 5, 8, 16, 30, 50, 100, 400, 3000}

// patchwork fills x with stretches of unlike densities.
func patchwork(r *rand.Rand, x []uint64) {
	for len(x) > 0 {
		length := 1 + r.IntN(len(x))>>r.IntN(8)
		sprinkle(r, x[:length], densities[r.IntN(len(densities))])
		x = x[length:]
	}
}

// eachBitmap calls check with bitmaps of every short length and density, and with
// long, uneven ones. Each lies against a guard page or between the two.
func eachBitmap(t *testing.T, check func(x []uint64)) {
	const longest = 3*blockWords + 5
	r := newRandom()
	buffer := backendtest.Guarded[uint64](t, longest+places)
	for n := range thorough(200, 135) {
		for i, oneIn := range densities {
			x := place(buffer, []int{0, 1 + n%7, places - 1}[(n+i)%3], n)
			sprinkle(r, x, oneIn)
			check(x)
		}
	}
	for i := range thorough(90, 20) {
		x := place(buffer, i, longest-r.IntN(longest)*(i%2))
		if i < len(densities) {
			sprinkle(r, x, densities[i])
		} else {
			patchwork(r, x)
		}
		check(x)
	}
}

func TestOnes(t *testing.T) {
	const canary = 0xdeadbeef
	out := backendtest.Guarded[uint32](t, 64*4*blockWords)
	backendtest.Each(t, func(t *testing.T) {
		eachBitmap(t, func(x []uint64) {
			want := naiveOnes(x)
			if got := Ones([]uint32{7}, x); got[0] != 7 || !slices.Equal(got[1:], want) {
				t.Fatalf("%d bits in %d words: got %d places, or wrong ones", len(want), len(x), len(got)-1)
			}
			// The spare room after the result must stay as it is.
			for _, spare := range []int{0, 80} {
				room := place(out, places-1, len(want)+spare)
				for i := range room {
					room[i] = canary
				}
				got := Ones(room[:0], x)
				if len(got) != len(want) || !slices.Equal(room, append(want, slices.Repeat([]uint32{canary}, spare)...)) {
					t.Fatalf("%d bits in %d words, with %d to spare: wrong contents", len(want), len(x), spare)
				}
			}
		})
	})
}

func TestOnesReachesTheLastPlace(t *testing.T) {
	if testing.Short() || strconv.IntSize < 64 {
		t.Skip("maps 512 MiB")
	}
	x := backendtest.Guarded[uint64](t, maxOnesWords+1)
	x[maxOnesWords-1] = 3 << 62
	backendtest.Each(t, func(t *testing.T) {
		if got := Ones(nil, x[:maxOnesWords]); !slices.Equal(got, []uint32{math.MaxUint32 - 1, math.MaxUint32}) {
			t.Errorf("got %v", got)
		}
	})
	defer func() {
		if message := fmt.Sprint(recover()); !strings.Contains(message, "kernels.Ones: len(x) is 67108865") {
			t.Errorf("one word more gave %q", message)
		}
	}()
	Ones(nil, x[:maxOnesWords+1])
}

func TestSelect(t *testing.T) {
	r := newRandom()
	backendtest.Each(t, func(t *testing.T) {
		eachBitmap(t, func(x []uint64) {
			all := naiveOnes(x)
			ranks := []int{math.MinInt, -1, 0, 1, len(all) - 1, len(all), 64 * len(x), math.MaxInt}
			for range min(len(all), 20+len(x)/30) {
				ranks = append(ranks, r.IntN(len(all)))
			}
			for _, n := range ranks {
				want := -1
				if n >= 0 && n < len(all) {
					want = int(all[n])
				}
				if got := Select(x, n); got != want {
					t.Fatalf("bit %d of %d in %d words: got %d, want %d", n, len(all), len(x), got, want)
				}
			}
		})
	})
}

func TestSelectAcrossChunks(t *testing.T) {
	r := newRandom()
	buffer := backendtest.Guarded[uint64](t, chunkWords+50+places)
	for i, oneIn := range []int{1, 2, 3000} {
		x := place(buffer, i, chunkWords+10*i*i+1)
		sprinkle(r, x, oneIn)
		all := naiveOnes(x)
		inFirstChunk, _ := slices.BinarySearch(all, 64*chunkWords)
		backendtest.Each(t, func(t *testing.T) {
			for n := inFirstChunk - 2; n <= len(all); n++ {
				want := -1
				if n < len(all) {
					want = int(all[n])
				}
				if got := Select(x, n); got != want {
					t.Fatalf("bit %d of %d in %d words: got %d, want %d", n, len(all), len(x), got, want)
				}
			}
		})
	}
}

// A guess overshoots the cluster, so the search comes back to it through zeros.
func TestSelectFindsAClusterAmongZeros(t *testing.T) {
	const clusterWords = 20
	x := make([]uint64, 8*longLeapWords)
	for first := 0; first+clusterWords <= len(x); first += 7 {
		clear(x)
		copy(x[first:], ones(clusterWords))
		for _, n := range []int{0, 64, 64*clusterWords - 65, 64*clusterWords - 1} {
			if got, want := Select(x, n), 64*first+n; got != want {
				t.Fatalf("bit %d of a cluster at word %d: got %d, want %d", n, first, got, want)
			}
		}
	}
}

func TestSelectFindsEveryBitOfAWord(t *testing.T) {
	r := newRandom()
	x := make([]uint64, 1)
	for i := range 4000 {
		sprinkle(r, x, 1+i%9)
		for n, want := range naiveOnes(x) {
			if got := Select(x, n); got != int(want) {
				t.Fatalf("bit %d of %x: got %d, want %d", n, x, got, want)
			}
		}
	}
}
