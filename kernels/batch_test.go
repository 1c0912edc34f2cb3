package kernels

import (
	"math"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// A batchCase has every distance of some queries and codes.
type batchCase struct {
	queries, codes []uint64
	words          int
	all            [][]Match
}

func newBatchCase(queries, codes []uint64, words int) batchCase {
	c := batchCase{queries: queries, codes: codes, words: words}
	for query := range slices.Chunk(queries, words) {
		c.all = append(c.all, allMatches(query, codes))
	}
	return c
}

func (c batchCase) lists(choose func(all []Match, parameter int) []Match, parameter int) (lists [][]Match) {
	for _, all := range c.all {
		lists = append(lists, choose(all, parameter))
	}
	return lists
}

func sameLists(a, b [][]Match) bool { return slices.EqualFunc(a, b, slices.Equal) }

func (c batchCase) check(t *testing.T, radii, ks []int) {
	t.Helper()
	count, rows := len(c.all), len(c.codes)/c.words
	fail := func(function string, parameter int) {
		t.Helper()
		t.Fatalf("%s(%d) of %d queries and %d rows of %d words: wrong result", function, parameter, count, rows, c.words)
	}
	dst := make([]uint32, count*rows)
	DistancesBatch(dst, c.queries, c.codes, c.words)
	if !slices.EqualFunc(dst, slices.Concat(c.all...), func(d uint32, m Match) bool { return int(d) == m.Distance }) {
		fail("DistancesBatch", 0)
	}
	var lists [][]Match // each call gets what the last one left
	for _, radius := range radii {
		if lists = WithinBatch(lists, c.queries, c.codes, c.words, radius); !sameLists(lists, c.lists(naiveWithin, radius)) {
			fail("WithinBatch", radius)
		}
		radii, want := make([]int, len(c.all)), make([][]Match, len(c.all))
		for i := range radii {
			radii[i] = []int{radius, radius / 2, -1, radius - 3, math.MinInt}[i%5]
			want[i] = naiveWithin(c.all[i], radii[i])
		}
		if lists = WithinRadii(lists, c.queries, c.codes, c.words, radii); !sameLists(lists, want) {
			fail("WithinRadii", radius)
		}
	}
	for _, k := range ks {
		if lists = NearestBatch(lists, c.queries, c.codes, c.words, k); !sameLists(lists, c.lists(naiveNearest, k)) {
			fail("NearestBatch", k)
		}
	}
}

// rare returns a radius that a few random pairs in a hundred are within.
func rare(words int) int { return 32*words - int(8*math.Sqrt(float64(words))) }

func TestBatchesAtEveryWidth(t *testing.T) {
	r := newRandom()
	queries, codes := guardedWords(t, r, 8192), guardedWords(t, r, 8192)
	backendtest.Each(t, func(t *testing.T) {
		for words := 1; words <= maxLaneWords+2; words++ {
			for i, rows := range []int{0, 1, 7, 16, 41} {
				for _, count := range []int{0, 1, laneCount - 1, 2*laneCount + 3}[:thorough(4, 3)] {
					where := []int{0, places - 1}[(i+words)%2]
					c := newBatchCase(place(queries, where, count*words), place(codes, where, rows*words), words)
					c.check(t, []int{rare(words), -1, math.MaxInt}, []int{3, 0, -1})
				}
			}
			c := newBatchCase(make([]uint64, laneCount*words), ones(40*words), words)
			c.check(t, []int{64*words - 1, 64 * words}, []int{math.MaxInt})
		}
	})
}

func TestBatchesAtEveryNumberOfQueries(t *testing.T) {
	r := newRandom()
	backendtest.Each(t, func(t *testing.T) {
		for _, words := range []int{1, 4} {
			for count := range 2*laneCount + 2 {
				codes := fill(r, make([]uint64, count*words))
				clear(codes[:min(count, 1)*words]) // equal to a lane without a query
				newBatchCase(codes, codes, words).check(t, []int{0, rare(words)}, nil)
			}
		}
	})
}

func TestBatchesAcrossSpans(t *testing.T) {
	r := newRandom()
	for _, words := range []int{4, 5, maxLaneWords + 1, 1, 2, 16, maxGroupWords + 1}[:thorough(7, 1)] {
		rows := max(spanRows(words), 3*rowsForEachHeapEntry) + rowsForEachHeapEntry
		c := newBatchCase(fill(r, make([]uint64, (laneCount+2)*words)), fill(r, make([]uint64, rows*words)), words)
		sorted := make([][]Match, len(c.all))
		for q, all := range c.all {
			sorted[q] = naiveNearest(naiveWithin(all, rare(words)), 3)
		}
		backendtest.Each(t, func(t *testing.T) {
			c.check(t, []int{rare(words)}, nil)
			for _, k := range []int{1, 3} {
				want := batchCase{all: sorted}.lists(naiveNearest, k)
				if !sameLists(NearestBatch(nil, c.queries, c.codes, words, k), want) {
					t.Errorf("NearestBatch(%d), %d words: wrong result", k, words)
				}
			}
		})
	}
}

// Each query is the code of a row beside a seam: where the queries stop going
// alone, and where a block, a span or the codes end.
func TestNearestBatchFindsTheRowsAtItsSeams(t *testing.T) {
	const words, alone = 4, rowsForEachHeapEntry / 4
	rows := alone + 2*spanRows(words)
	codes, queries, want := fill(newRandom(), make([]uint64, rows*words)), []uint64(nil), [][]Match(nil)
	for _, seam := range []int{alone, alone + blockRows(words), alone + spanRows(words), rows - 4} {
		for row := seam - 4; row < seam+4; row++ {
			queries, want = append(queries, codes[row*words:][:words]...), append(want, []Match{{row, 0}})
		}
	}
	backendtest.Each(t, func(t *testing.T) {
		for _, count := range []int{len(want), 1} { // in lanes, and apart
			for first := 0; first < len(want); first += count {
				if got := NearestBatch(nil, queries[first*words:][:count*words], codes, words, 1); !sameLists(got, want[first:][:count]) {
					t.Errorf("got %v, want %v", got, want[first:][:count])
				}
			}
		}
	})
}

// Whatever room the lists have, a batch writes nothing past its results, and
// moves only the lists that they do not fit.
func TestBatchesReuseTheirLists(t *testing.T) {
	const count, rows, radius = laneCount + 2, 40, 30
	r, mark := newRandom(), Match{-1, -1}
	c := newBatchCase(fill(r, make([]uint64, count)), fill(r, make([]uint64, rows)), 1)
	calls := []struct {
		call      func(dst [][]Match, queries, codes []uint64, words, parameter int) [][]Match
		naive     func(all []Match, parameter int) []Match
		parameter int
	}{{WithinBatch, naiveWithin, radius}, {NearestBatch, naiveNearest, 9}}
	backendtest.Each(t, func(t *testing.T) {
		for _, f := range calls {
			want := c.lists(f.naive, f.parameter)
			for shift := range rows {
				room := func(i int) int { return (shift + 7*i) % rows }
				dst, buffers := make([][]Match, count+1), make([][]Match, count+1)
				for i := range dst {
					buffers[i] = slices.Repeat([]Match{mark}, rows+1)
					dst[i] = buffers[i][: room(i)/2 : room(i)]
				}
				got := f.call(dst[:shift%len(dst)], c.queries, c.codes, 1, f.parameter)
				if !sameLists(got, want) || &got[0] != &dst[0] || len(dst[count]) != room(count)/2 {
					t.Fatalf("shift %d: got %v, want %v", shift, got, want)
				}
				for i, list := range got {
					strayed := slices.ContainsFunc(buffers[i][min(room(i), len(list)):], func(m Match) bool { return m != mark })
					if moved := &list[0] != &buffers[i][0]; strayed || moved != (room(i) < len(list)) {
						t.Fatalf("list %d, room for %d of %d: moved: %v, strayed: %v", i, room(i), len(list), moved, strayed)
					}
				}
			}
		}
	})
}

// Matches come in bursts of every length, so that a scan leaves the lanes and
// comes back to them at many rows, and ends in either way.
func TestWithinBatchWhereMatchesAreDense(t *testing.T) {
	const words, radius = 4, 40
	r := newRandom()
	for _, rows := range []int{denseMatches / laneCount, denseMatches/laneCount + 1, 3*denseStretch + 100} {
		queries, codes := make([]uint64, laneCount*words), make([]uint64, rows*words)
		for i := range laneCount {
			queries[i*words] = r.Uint64()
		}
		for row, burst := 20, 1; row < rows; row, burst = row+burst+denseStretch/8, burst+3 {
			fill(r, codes[min(rows, row+burst)*words:min(rows, row+burst+denseStretch/8)*words])
		}
		c := newBatchCase(queries, codes, words)
		want := c.lists(naiveWithin, radius)
		backendtest.Each(t, func(t *testing.T) {
			var lists [][]Match
			for _, room := range []string{"without", "with"} {
				if lists = WithinBatch(lists, queries, codes, words, radius); !sameLists(lists, want) {
					t.Errorf("%d rows, %s room: wrong result", rows, room)
				}
			}
		})
	}
}

// The other tests reach a layout only where it pays, which depends on the back end.
func TestLayoutsAtEveryWidth(t *testing.T) {
	const rows = 50
	r := newRandom()
	words, buffer := guardedWords(t, r, 8192), backendtest.Guarded[uint32](t, maxTableWords*tableElements)
	backendtest.Each(t, func(t *testing.T) {
		if Backend() == "go" {
			t.Skip("has no lanes")
		}
		for width := 1; width <= maxLaneWords; width++ {
			for _, c := range []batchCase{
				newBatchCase(fill(r, make([]uint64, laneCount*width)), place(words, 0, rows*width), width),
				newBatchCase(fill(r, make([]uint64, 5*width)), place(words, places-1, rows*width), width),
				newBatchCase(make([]uint64, laneCount*width), ones(rows*width), width),
				newBatchCase(ones(laneCount*width), make([]uint64, rows*width), width),
			} {
				c.checkLayout(t, transposed, func(team *team) []uint32 { return team.transpose(buffer) })
				if Backend() == "avx2" && width <= maxTableWords {
					c.checkLayout(t, tabulated, func(team *team) []uint32 { return team.tabulate(buffer) })
				}
			}
		}
	})
}

// checkLayout gives each query a bound of its own, and just the room that it needs.
func (c batchCase) checkLayout(t *testing.T, l layout, layOut func(*team) []uint32) {
	t.Helper()
	s := laneScan{codes: c.codes, end: len(c.codes) / c.words, layout: l}
	var want [][]Match
	for q, all := range c.all {
		s.bounds[q] = uint16(all[q].Distance + q%2)
		want = append(want, naiveWithin(all, int(s.bounds[q])-1))
		s.lists = append(s.lists, make([]Match, 0, len(want[q])))
	}
	lanes := layOut(newTeam(s.lists, c.queries, c.words, 0))
	stop, left := s.run(lanes, c.words, math.MaxInt)
	if stop != s.end || left != 0 || !sameLists(s.lists, want) {
		t.Fatalf("layout %d, %d queries of %d words: wrong result", l, len(c.all), c.words)
	}

	// A quota is how dense matches are noticed. It ends the scan with its row.
	all := slices.SortedFunc(slices.Values(slices.Concat(want...)), func(a, b Match) int { return a.Row - b.Row })
	quota := (len(all) + 1) / 2
	s.lists = emptyLists(s.lists, len(s.lists))
	if stop, left = s.run(lanes, c.words, quota); stop != all[quota-1].Row || left != 0 {
		t.Fatalf("layout %d, %d words: a quota of %d stopped at row %d, not %d", l, c.words, quota, stop, all[quota-1].Row)
	}
}
