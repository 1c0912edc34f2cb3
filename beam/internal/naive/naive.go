// Package naive makes codes for tests, and joins them with none of the code under test.
package naive

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// A Pair is two rows and their distance.
type Pair struct{ A, B, Distance int }

// Codes returns n big-endian codes. A fifth are in one cluster, with many equal, a third are
// within radius+1 of an earlier code, and the others are uniform.
func Codes(seed uint64, n, width, radius int) [][]byte {
	random, codes := rand.New(rand.NewPCG(seed, 0)), make([][]byte, n)
	flip := func(code []byte, bit int) { code[len(code)-1-bit/8] ^= 1 << (bit % 8) }
	for i := range codes {
		codes[i] = make([]byte, (width+7)/8)
		flips := 0
		switch kind := random.IntN(15); {
		case i > 0 && kind < 3:
			copy(codes[i], codes[0])
			flips = random.IntN(2) * random.IntN(radius+2)
		case i > 0 && kind < 8:
			copy(codes[i], codes[random.IntN(i)])
			flips = max(radius+1-random.IntN(3), 0)
		default:
			for bit := range width {
				if random.IntN(2) == 0 {
					flip(codes[i], bit)
				}
			}
		}
		for _, bit := range random.Perm(width)[:min(flips, width)] {
			flip(codes[i], bit)
		}
	}
	return codes
}

// Join compares every code of a with every code of b.
func Join(a, b [][]byte, radius int) (pairs []Pair) {
	for i, x := range a {
		for j, y := range b {
			distance := 0
			for k := 0; k < len(x) && distance <= radius; k++ {
				distance += bits.OnesCount8(x[k] ^ y[k])
			}
			if distance <= radius {
				pairs = append(pairs, Pair{i, j, distance})
			}
		}
	}
	return pairs
}

// Pairs is the self-join, with A < B.
func Pairs(codes [][]byte, radius int) []Pair {
	return slices.DeleteFunc(Join(codes, codes, radius), func(p Pair) bool { return p.A >= p.B })
}

// Same fails a test unless two lists have the same items, as often, in any order.
func Same[T comparable](t testing.TB, got, want []T) {
	t.Helper()
	excess := make(map[T]int, len(want))
	for _, item := range got {
		excess[item]++
	}
	for _, item := range want {
		excess[item]--
	}
	for item, n := range excess {
		if n != 0 {
			t.Fatalf("got %d items, want %d; the count of %#v is off by %+d", len(got), len(want), item, n)
		}
	}
}
