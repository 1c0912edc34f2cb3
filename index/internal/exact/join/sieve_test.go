package join

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func TestSieveMarksThePairsThatPass(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		words := backendtest.Guarded[uint32](t, 2*sieveWords)
		for i := range words {
			words[i] = rng.Uint32()
		}
		room := backendtest.Guarded[mark](t, sieveWords)
		dst := (*[sieveWords]mark)(room[len(room)-sieveWords:])
		for trial := range 600 {
			size := 1 + trial%lineWords
			start := []int{1, 1 + rng.IntN(40), sieveWords, len(words) - lineWords}[rng.IntN(4)]
			end := max(start+size-1-rng.IntN(2)*rng.IntN(30), 1)
			first := max(end-[]int{1, 20, sieveWords}[rng.IntN(3)], 0)
			mask := ^uint32(0) << rng.IntN(33)
			filter := table.Filter{Masks: [2]uint32{mask}, Bounds: [2]uint16{uint16(rng.IntN(bits.OnesCount32(mask) + 1))}}
			var want []mark
			for i := end - 1; i >= first; i-- {
				lanes := 0
				for j := max(start, i+1); j < start+size; j++ {
					if bits.OnesCount32((words[i]^words[j])&mask) <= int(filter.Bounds[0]) {
						lanes |= 1 << (j - start)
					}
				}
				if lanes != 0 {
					want = append(want, mark(i-first)<<lineWords|mark(lanes))
				}
			}
			if got := sieve(dst, words, first, end, start, size, &filter); !slices.Equal(got, want) {
				t.Fatalf("words %d to %d against %d from %d, by %+v: %d marks, want %d", first, end, size, start, filter, len(got), len(want))
			}
		}
	})
}
