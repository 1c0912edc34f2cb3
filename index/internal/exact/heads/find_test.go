package heads

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// An exam is some queries with their right answers.
type exam struct {
	queries []Query
	answers [][]Match
}

// newExam puts thresholds on the similarities of some rows, and one step to each side.
func newExam(p Piece, vectors ...[]float32) (e exam) {
	for _, vector := range vectors {
		ranked := rank(p, vector)
		add := func(threshold float64, k int) {
			q := Query{vector, threshold, k}
			e.queries = append(e.queries, q)
			e.answers = append(e.answers, answer(ranked, q))
		}
		for _, i := range []int{0, 3, 40} {
			if i < len(ranked) {
				edge := ranked[i].Similarity
				add(edge, math.MaxInt)
				add(math.Nextafter(edge, 2), math.MaxInt)
				add(math.Nextafter(edge, -2), 5)
				add(-1, i)
			}
		}
		add(1, math.MaxInt)
		add(0, 1)
	}
	last := vectors[len(vectors)-1]
	e.queries = append(e.queries, Query{last, -1, math.MaxInt})
	e.answers = append(e.answers, rank(p, last))
	return e
}

func (e exam) check(t *testing.T, s *Searcher, p Piece) {
	t.Helper()
	batch := make([][]Match, len(e.queries))
	s.FindBatch(batch, p, e.queries)
	earlier := Match{7, -5}
	for i, q := range e.queries {
		single := s.Find([]Match{earlier}, p, q)
		if single[0] != earlier || !slices.Equal(single[1:], e.answers[i]) || !slices.Equal(batch[i], e.answers[i]) {
			t.Fatalf("dimension %d, threshold %v, k %d: %d matches singly and %d in a batch differ from the %d of a scan",
				len(q.Vector), q.Threshold, q.K, len(single)-1, len(batch[i]), len(e.answers[i]))
		}
	}
}

// queriesFor returns a row, one near it, one of its family and one far from the learnt axes.
func queriesFor(v Vectors, f family) [][]float32 {
	r := rand.New(rand.NewPCG(3, 4))
	row := v.Row(v.Rows() / 2)
	return [][]float32{row, nudged(r, row, 0.2), generate(5, 1, v.Dim, f.fill).Row(0), generate(6, 1, v.Dim, isotropic).Row(0)}
}

func TestFindInEveryDimension(t *testing.T) {
	var s Searcher
	for dim := 1; dim <= 70; dim++ {
		f := families[dim%len(families)]
		if dim%2 == 1 {
			f = families[0]
		}
		p := whole(buildStaged(t, generate(1, 100+dim, dim, f.fill), Cosine, 3))
		e := newExam(p, queriesFor(p.Set.vectors, f)[1:]...)
		backendtest.Each(t, func(t *testing.T) { e.check(t, &s, p) })
	}
}

func TestFindInEveryFamily(t *testing.T) {
	var s Searcher
	for _, f := range families {
		for _, size := range [][2]int{{500, 3}, {240, 130}, {36, 4096}} {
			isWorthWide := f.name == "plane" || !testing.Short() && (f.name == "embedding" || f.name == "one huge coordinate")
			if size[1] > 200 && !isWorthWide {
				continue
			}
			t.Run(fmt.Sprint(f.name, size), func(t *testing.T) {
				p := whole(buildStaged(t, generate(2, size[0], size[1], f.fill), Cosine, min(4, 1+size[0]/40)))
				e := newExam(p, queriesFor(p.Set.vectors, f)...)
				backendtest.Each(t, func(t *testing.T) { e.check(t, &s, p) })
			})
		}
	}
}

// thirds drops every third row.
type thirds struct{ descending bool }

func (thirds) Keeps(row int) bool { return row%3 != 0 }

func (r thirds) ID(row int) uint64 {
	if r.descending {
		return math.MaxUint64 - uint64(row)
	}
	return 1<<40 + 5*uint64(row)
}

func TestFindInSetsOfEverySize(t *testing.T) {
	var s Searcher
	for _, rows := range []int{0, 1, 17, leastRows - 1, leastRows, 9001} {
		v := generate(3, rows, 24, embedding)
		for row := 10; row < rows; row += 50 {
			copy(v.Row(row), v.Row(row/1000))
		}
		set, err := Build(t.Context(), v, Cosine, 2)
		if err != nil {
			t.Fatal(err)
		}
		if set.Bytes() > EstimateBytes(rows, v.Dim) {
			t.Errorf("%d rows take %d bytes, over the estimate of %d", rows, set.Bytes(), EstimateBytes(rows, v.Dim))
		}
		p := Piece{set, rows, thirds{}}
		queries := generate(3, 2, 24, embedding)
		e := newExam(p, queries.Row(0), queries.Row(1))
		backendtest.Each(t, func(t *testing.T) { e.check(t, &s, p) })
	}
}

func TestTailFarFromItsAxes(t *testing.T) {
	const dim, rows = 40, 150
	var s Searcher
	lenders := []*Set{nil}
	for _, f := range []int{0, 6, 7} {
		lenders = append(lenders, buildStaged(t, generate(4, 300, dim, families[f].fill), Cosine, 2).Axes())
	}
	for _, lender := range lenders {
		for _, f := range families {
			v := generate(5, rows, dim, f.fill)
			tail := NewTail(v, Cosine, lender)
			tail.Insert(0, 7)
			tail.Insert(7, rows)
			p := Piece{tail, rows - 20, thirds{descending: true}}
			newExam(p, queriesFor(v, f)[1:3]...).check(t, &s, p)
		}
	}
}
