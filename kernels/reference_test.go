package kernels

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// The references share nothing with the package, not even math/bits.

var bitsInShort = func() (table [1 << 16]uint8) {
	for i := range table {
		table[i] = table[i/2] + uint8(i%2)
	}
	return table
}()

func bitsIn(w uint64) int {
	return int(bitsInShort[uint16(w)] + bitsInShort[uint16(w>>16)] + bitsInShort[uint16(w>>32)] + bitsInShort[w>>48])
}

// allMatches returns every row with its distance.
func allMatches(query, codes []uint64) []Match {
	all := make([]Match, len(codes)/len(query))
	for row := range all {
		all[row].Row = row
		for i, w := range query {
			all[row].Distance += bitsIn(w ^ codes[row*len(query)+i])
		}
	}
	return all
}

func naiveWithin(all []Match, radius int) []Match {
	return slices.DeleteFunc(slices.Clone(all), func(m Match) bool { return m.Distance > radius })
}

func naiveNearest(all []Match, k int) []Match {
	sorted := slices.Clone(all)
	slices.SortFunc(sorted, func(a, b Match) int { return cmp.Or(a.Distance-b.Distance, a.Row-b.Row) })
	return sorted[:max(0, min(k, len(all)))]
}

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func fill(r *rand.Rand, x []uint64) []uint64 {
	for i := range x {
		x[i] = r.Uint64()
	}
	return x
}

func ones(n int) []uint64 { return slices.Repeat([]uint64{1<<64 - 1}, n) }

// guardedWords returns random words between guard pages.
func guardedWords(t *testing.T, r *rand.Rand, n int) []uint64 {
	return fill(r, backendtest.Guarded[uint64](t, n))
}

// places is the number of ways in which place puts a slice: against the first
// guard page, at each further word of a cache line, and against the last page.
const places = 9

func place[T backendtest.Element](buffer []T, where, n int) []T {
	if where %= places; where == places-1 {
		return buffer[len(buffer)-n:]
	}
	return buffer[where : where+n : where+n]
}

// thorough returns all, or some under -short.
func thorough(all, some int) int {
	if testing.Short() {
		return some
	}
	return all
}

// testWidths returns every width up to past maxGroupWords, or under -short
// the narrow ones, and those at which the code changes.
func testWidths() []int {
	widths := []int{24, 31, 32, 33, maxGroupWords - 1, maxGroupWords, maxGroupWords + 1, maxWideGroupWords, maxWideGroupWords + 1}
	for words := 1; words <= thorough(maxGroupWords+9, 17); words++ {
		widths = append(widths, words)
	}
	slices.Sort(widths)
	return slices.Compact(widths)
}

// testRows returns every number of rows to past two of the longest steps for
// narrow codes, and to past two groups for the others.
func testRows(words int) []int {
	if words > 17 || words > 4 && testing.Short() {
		return []int{0, 1, 7, 8, 9, 15, 16, 17, 35}
	}
	rows := make([]int, 36+thorough(128, 64)/words)
	for i := range rows {
		rows[i] = i
	}
	return rows
}
