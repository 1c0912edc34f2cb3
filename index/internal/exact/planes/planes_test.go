package planes

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func has(code []uint64, position int) bool { return code[position/64]>>(position%64)&1 == 1 }

// randomCodes gives each position a density of its own.
func randomCodes(rng *rand.Rand, n, width int, density float64) []uint64 {
	words := (width + 63) / 64
	codes := make([]uint64, n*words)
	for position := range width {
		chance := 2 * density * rng.Float64()
		for row := range n {
			if rng.Float64() < chance {
				codes[row*words+position/64] |= 1 << (position % 64)
			}
		}
	}
	return codes
}

// count returns a code's ones and misses about a centre, bit by bit.
func count(query, code, centre []uint64, width int) (ones, misses int) {
	for position := range width {
		switch flip := has(centre, position); {
		case has(code, position) != flip:
			ones++
		case has(query, position) != flip:
			misses++
		}
	}
	return ones, misses
}

func TestSiftFindsAllThatIsAllowed(t *testing.T) {
	for _, c := range []struct {
		n, width int
		density  float64
	}{{1, 1, 0.5}, {511, 7, 0.5}, {512, 64, 0.1}, {513, 166, 0.3}, {20000, 65, 0.5}, {1500, 881, 0.5}, {700, 2048, 0.02}, {5, 65536, 0.9}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			rng, words := rand.New(rand.NewPCG(1, uint64(c.n))), (c.width+63)/64
			codes := randomCodes(rng, c.n+4, c.width, c.density)
			s, err := Build(t.Context(), codes[:c.n*words], nil, c.width, c.n%2 == 0, 2)
			if err != nil || !s.Attach() {
				t.Fatalf("no usable set: %v", err)
			}
			guarded := backendtest.Guarded[uint64](t, len(s.Lines))
			s.Lines = append(guarded[:len(guarded)-len(s.Lines)], s.Lines...)[len(guarded)-len(s.Lines):]
			for query := range slices.Chunk(codes[(c.n-1)*words:], words) {
				want := make([]Found, c.n)
				for row := range want {
					ones, misses := count(query, codes[row*words:], s.centre, c.width)
					want[row] = Found{Ones: int32(ones), Misses: int32(misses)}
				}
				backendtest.Each(t, func(t *testing.T) {
					for _, edge := range []Found{want[c.n-1], want[rng.IntN(c.n)], {Misses: -1}, {Misses: 1 << 20}} {
						checkSift(t, s, query, want, func(ones int) int { return int(edge.Misses) - (ones-int(edge.Ones))/2 })
					}
				})
			}
		})
	}
}

func checkSift(t *testing.T, s *Set, query []uint64, want []Found, allowed func(int) int) {
	var v Sieve
	var q Query
	s.Aim(&v, &q, query)
	seen := make([]bool, s.Rows)
	for first := 0; first < s.Blocks(); first += StripBlocks {
		for _, f := range s.Sift(&v, &q, first, min(first+StripBlocks, s.Blocks()), allowed) {
			row, least := s.Row(int(f.Lane)), int(want[s.Row(int(f.Lane)/BlockLanes*BlockLanes)].Ones)
			if seen[row] || f.Ones != want[row].Ones || f.Misses != want[row].Misses || int(f.Misses) > allowed(least) {
				t.Fatalf("found %+v for %+v, with %d misses allowed", f, want[row], allowed(least))
			}
			seen[row] = true
		}
	}
	for row, f := range want {
		if !seen[row] && int(f.Misses) <= allowed(int(f.Ones)) {
			t.Fatalf("missed row %d, with %+v", row, f)
		}
	}
}

func TestAttachRefusesWhatWouldReadOutOfBounds(t *testing.T) {
	const n, width = 600, 70
	for name, damage := range map[string]func(*Set){
		"short lines":    func(s *Set) { s.Lines = s.Lines[1:] },
		"short order":    func(s *Set) { s.Order = s.Order[1:] },
		"a high rank":    func(s *Set) { s.ranks[3] = width },
		"a late start":   func(s *Set) { s.starts[0] = 1 },
		"starts go down": func(s *Set) { s.starts[5] = n },
		"an early end":   func(s *Set) { clear(s.starts) },
	} {
		s, _ := Build(t.Context(), randomCodes(rand.New(rand.NewPCG(1, 2)), n, width, 0.5), nil, width, true, 1)
		if damage(s); s.Attach() {
			t.Errorf("attached a set with %s", name)
		}
	}
}

// finds reports whether a sift of the first block for a threshold lets a row through.
func finds(s *Set, query uint64, threshold float64, row int) bool {
	var v Sieve
	var q Query
	s.Aim(&v, &q, []uint64{query})
	return slices.ContainsFunc(s.SiftSimilar(&v, &q, 0, 1, threshold), func(f Found) bool { return s.Row(int(f.Lane)) == row })
}

func TestTheLastLaneCountsTowardsItsBlocksOnes(t *testing.T) {
	for _, n := range []int{2, BlockLanes} {
		s, err := Build(t.Context(), append(slices.Repeat([]uint64{1}, n-1), 0xff), nil, 64, false, 1)
		if err != nil || !finds(s, 0xff, 1, n-1) {
			t.Errorf("the last of %d codes does not find itself (%v)", n, err)
		}
	}
}

// A code that is alone in its block gets no slack from others with fewer ones.
func TestBoundsOnTheMissesSurviveRounding(t *testing.T) {
	for ones := 1; ones <= 32; ones++ {
		s, err := Build(t.Context(), []uint64{1<<ones - 1}, nil, 64, false, 1)
		if err != nil {
			t.Fatal(err)
		}
		for common := 1; common <= ones; common++ {
			for misses := range 32 {
				if query := uint64(1<<common-1) | (1<<misses-1)<<32; !finds(s, query, float64(common)/float64(ones+misses), 0) {
					t.Fatalf("a code of %d ones is lost at a threshold of exactly %d/%d", ones, common, ones+misses)
				}
			}
		}
	}
}
