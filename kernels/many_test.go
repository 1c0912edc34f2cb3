package kernels

import (
	"math"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// A manyCase has every distance of some queries and codes.
type manyCase struct {
	queries, codes []uint64
	words          int
	all            [][]Match
}

func newManyCase(queries, codes []uint64, words int) manyCase {
	c := manyCase{queries: queries, codes: codes, words: words}
	for query := range slices.Chunk(queries, words) {
		c.all = append(c.all, allMatches(query, codes))
	}
	return c
}

func (c manyCase) pairs(choose func(all []Match) []Match) (pairs []Pair) {
	for q, all := range c.all {
		for _, m := range choose(all) {
			pairs = append(pairs, Pair{q, m.Row, m.Distance})
		}
	}
	return pairs
}

// byQuery is a stable sort.
func (c manyCase) byQuery(pairs []Pair) []Pair {
	lists := make([][]Pair, len(c.all))
	for _, p := range pairs {
		lists[p.Query] = append(lists[p.Query], p)
	}
	return slices.Concat(lists...)
}

func (c manyCase) check(t *testing.T, radii, ks []int) {
	t.Helper()
	count, rows := len(c.all), len(c.codes)/c.words
	fail := func(function string, parameter int) {
		t.Helper()
		t.Fatalf("%s(%d) of %d queries and %d rows of %d words: wrong result", function, parameter, count, rows, c.words)
	}
	dst := make([]uint32, count*rows)
	DistancesMany(dst, c.queries, c.codes, c.words)
	if !slices.EqualFunc(dst, slices.Concat(c.all...), func(d uint32, m Match) bool { return int(d) == m.Distance }) {
		fail("DistancesMany", 0)
	}
	for _, radius := range radii {
		want := c.pairs(func(all []Match) []Match { return naiveWithin(all, radius) })
		if !slices.Equal(c.byQuery(WithinMany(nil, c.queries, c.codes, c.words, radius)), want) {
			fail("WithinMany", radius)
		}
	}
	for _, k := range ks {
		want := append([]Pair{{-1, -1, -1}}, c.pairs(func(all []Match) []Match { return naiveNearest(all, k) })...)
		if !slices.Equal(NearestMany(want[:1:1], c.queries, c.codes, c.words, k), want) {
			fail("NearestMany", k)
		}
	}
}

// rare returns a radius that a few random pairs in a hundred are within.
func rare(words int) int { return 32*words - int(8*math.Sqrt(float64(words))) }

func TestManyAtEveryWidth(t *testing.T) {
	r := newRandom()
	queries, codes := guardedWords(t, r, 8192), guardedWords(t, r, 8192)
	backendtest.Each(t, func(t *testing.T) {
		for words := 1; words <= maxLaneWords+2; words++ {
			for i, rows := range []int{0, 1, 7, 16, 41} {
				for _, count := range []int{0, 1, laneCount - 1, 2*laneCount + 3}[:thorough(4, 3)] {
					where := []int{0, places - 1}[(i+words)%2]
					c := newManyCase(place(queries, where, count*words), place(codes, where, rows*words), words)
					c.check(t, []int{-1, rare(words), math.MaxInt}, []int{0, 3})
				}
			}
			c := newManyCase(make([]uint64, laneCount*words), ones(40*words), words)
			c.check(t, []int{64*words - 1, 64 * words}, []int{math.MaxInt})
		}
	})
}

func TestManyAtEveryNumberOfQueries(t *testing.T) {
	r := newRandom()
	backendtest.Each(t, func(t *testing.T) {
		for _, words := range []int{1, 4} {
			for count := range 2*laneCount + 2 {
				codes := fill(r, make([]uint64, count*words))
				clear(codes[:min(count, 1)*words]) // equal to a lane without a query
				newManyCase(codes, codes, words).check(t, []int{0, rare(words)}, nil)
			}
		}
	})
}

func TestManyAcrossSpans(t *testing.T) {
	r := newRandom()
	for _, words := range []int{4, 5, maxLaneWords + 1, 1, 2, 16, maxGroupWords + 1}[:thorough(7, 1)] {
		rows := max(spanRows(words), 3*rowsForEachHeapEntry) + rowsForEachHeapEntry
		c := newManyCase(fill(r, make([]uint64, (laneCount+2)*words)), fill(r, make([]uint64, rows*words)), words)
		sorted := make([][]Match, len(c.all))
		for q, all := range c.all {
			sorted[q] = naiveNearest(naiveWithin(all, rare(words)), 3)
		}
		backendtest.Each(t, func(t *testing.T) {
			c.check(t, []int{rare(words)}, nil)
			for _, k := range []int{1, 3} {
				want := manyCase{all: sorted}.pairs(func(all []Match) []Match { return all[:k] })
				if !slices.Equal(NearestMany(nil, c.queries, c.codes, words, k), want) {
					t.Errorf("NearestMany(%d), %d words: wrong result", k, words)
				}
			}
		})
	}
}

// See TestWithinAppends.
func TestWithinManyAppends(t *testing.T) {
	r, mark := newRandom(), Pair{-1, -1, -1}
	c := newManyCase(fill(r, make([]uint64, laneCount+2)), fill(r, make([]uint64, 20)), 1)
	want := c.pairs(func(all []Match) []Match { return naiveWithin(all, 27) })
	backendtest.Each(t, func(t *testing.T) {
		for room := range len(want) + 3 {
			buffer := slices.Repeat([]Pair{mark}, len(want)+9)
			got := WithinMany(buffer[:1:1+room], c.queries, c.codes, 1, 27)
			strayed := slices.ContainsFunc(buffer[1+min(room, len(want)):], func(p Pair) bool { return p != mark })
			if moved := &got[0] != &buffer[0]; got[0] != mark || !slices.Equal(c.byQuery(got[1:]), want) || strayed || moved != (room < len(want)) {
				t.Fatalf("room for %d of %d: moved: %v, strayed: %v, got %v", room, len(want), moved, strayed, got)
			}
		}
	})
}

// The other tests reach the lanes only where they pay, which depends on the back end.
func TestLanesAtEveryWidth(t *testing.T) {
	const rows = 50
	r := newRandom()
	words, buffer := guardedWords(t, r, 8192), backendtest.Guarded[uint32](t, maxLaneWords*laneElements)
	backendtest.Each(t, func(t *testing.T) {
		if Backend() == "go" {
			t.Skip("has no lanes")
		}
		for width := 1; width <= maxLaneWords; width++ {
			for _, c := range []manyCase{
				newManyCase(fill(r, make([]uint64, laneCount*width)), place(words, 0, rows*width), width),
				newManyCase(fill(r, make([]uint64, 5*width)), place(words, places-1, rows*width), width),
				newManyCase(make([]uint64, laneCount*width), ones(rows*width), width),
			} {
				b, bounds, want := newBatch(c.queries, width, 0, len(c.all)), laneBounds{}, []Pair(nil)
				for q, all := range c.all {
					bounds[q] = uint16(all[q].Distance + q%2)
					for _, m := range naiveWithin(all, int(bounds[q])-1) {
						want = append(want, Pair{q, m.Row, m.Distance})
					}
				}
				got := make([]Pair, len(want))
				found, next := b.scanLanes(got, b.transpose(buffer), &bounds, c.codes, 0, rows)
				if found != len(want) || next != rows || !slices.Equal(c.byQuery(got), want) {
					t.Fatalf("%d queries of %d words: wrong result", len(c.all), width)
				}
			}
		}
	})
}
