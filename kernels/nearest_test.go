package kernels

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// orders gives a row's distance from a query of zeros.
var orders = map[string]func(r *rand.Rand, row, rows, bits int) int{
	"random":       func(r *rand.Rand, _, _, bits int) int { return r.IntN(bits + 1) },
	"few values":   func(r *rand.Rand, _, _, bits int) int { return r.IntN(3) * bits / 2 },
	"all nearest":  func(_ *rand.Rand, _, _, _ int) int { return 0 },
	"all farthest": func(_ *rand.Rand, _, _, bits int) int { return bits },
	"ascending":    func(_ *rand.Rand, row, rows, bits int) int { return row * (bits + 1) / rows },
	"descending":   func(_ *rand.Rand, row, rows, bits int) int { return bits - row*(bits+1)/rows },
}

// codeAt returns a code with its first bits set.
func codeAt(distance, words int) []uint64 {
	code := make([]uint64, words)
	for i := range code {
		code[i] = 1<<max(0, min(64, distance-64*i)) - 1
	}
	return code
}

func TestNearest(t *testing.T) {
	mark := Match{-1, -1}
	backendtest.Each(t, func(t *testing.T) {
		for name, distance := range orders {
			r := newRandom()
			for _, words := range []int{1, 3, 4, 5, maxCountedBits / 64, maxCountedBits/64 + 1, maxGroupWords + 1} {
				for _, rows := range []int{0, 1, 9, 40, thorough(6000, 1000)/words + 50} {
					query, codes := make([]uint64, words), []uint64(nil)
					for row := range rows {
						codes = append(codes, codeAt(distance(r, row, rows, 64*words), words)...)
					}
					sorted := naiveNearest(allMatches(query, codes), rows)
					for _, k := range []int{-1, 0, 1, 2, maxHeapK, maxHeapK + 1, minKeys/2 - 1, minKeys / 2, maxCandidates + 1, rows / 2, rows - 1, rows, math.MaxInt} {
						want := append([]Match{mark}, sorted[:max(0, min(k, rows))]...)
						if got := Nearest([]Match{mark}, query, codes, k); !slices.Equal(got, want) {
							t.Fatalf("%s, %d of %d rows of %d words:\n got %v\nwant %v", name, k, rows, words, got, want)
						}
					}
				}
			}
		}
	})
}

func TestNearestAcrossChunks(t *testing.T) {
	const words = 4
	r := newRandom()
	codes := guardedWords(t, r, 2*chunkWords+512)
	query := codes[len(codes)-words:]
	sorted := naiveNearest(allMatches(query, codes), math.MaxInt)
	backendtest.Each(t, func(t *testing.T) {
		for _, k := range []int{1, 5, 100, minSampledK, 5000, len(sorted) - 1} {
			if got := Nearest(nil, query, codes, k); !slices.Equal(got, sorted[:k]) {
				t.Errorf("k=%d: wrong result", k)
			}
		}
	})
}

func TestKeysHoldEveryRowAndDistance(t *testing.T) {
	const most = 1 << (bits.UintSize - 7) // a distance of 64 takes 7 bits
	if !fitsKeys(most, 64) || fitsKeys(most+1, 64) || fitsKeys(most, 128) {
		t.Errorf("keys should hold %d rows of 64 bits, and no more", most)
	}
}

// Rows that are near only at regular steps mislead a sample in either direction.
func TestNearestWhateverTheSampleSees(t *testing.T) {
	const k, rows, step = minSampledK, 8 * minSampledK, minSampledK / 4
	for _, seen := range []struct{ inSample, elsewhere int }{{1, 40}, {40, 1}} {
		query, codes := []uint64{0}, []uint64(nil)
		for row := range rows {
			distance := seen.elsewhere
			if row%step < wideGroupRows {
				distance = seen.inSample
			}
			codes = append(codes, codeAt(distance+row%3, 1)...)
		}
		if guess := guessRadius(make([]int, 65), query, codes, k); guess != seen.inSample {
			t.Fatalf("the sample was not misled: it gave %d", guess)
		}
		want := naiveNearest(allMatches(query, codes), k)
		backendtest.Each(t, func(t *testing.T) {
			if !slices.Equal(Nearest(nil, query, codes, k), want) {
				t.Errorf("%+v: wrong result", seen)
			}
		})
	}
}
