package cosine_test

import (
	"math"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/cosine"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func TestSmallSets(t *testing.T) {
	for _, n := range []int{0, 1, 2, 17, 64, 65, 255, 256, 257} {
		s := newSet(12, n)
		s.checkEverywhere(t, [][]float32{s.draw()}, 0.8)
	}
}

func TestBatchesOfAnyWorkers(t *testing.T) {
	s := newSet(24, scaled(700))
	var queries [][]float32
	for range 270 {
		queries = append(queries, s.draw())
	}
	e := s.exam(queries...)
	var lists [][]cosine.Match // reused
	for _, workers := range []int{1, 3} {
		ix := s.build(t, cosine.Options{Workers: workers})
		for _, n := range []int{270, 0, 5} {
			var err error
			lists, err = ix.NearestBatch(t.Context(), lists, slices.Concat(queries[:n]...), 3)
			if err != nil || len(lists) != n {
				t.Fatalf("%d queries gave %d lists and %v", n, len(lists), err)
			}
			for i, list := range lists {
				same(t, "NearestBatch", list, nil, e.rankings[i][:3])
			}
			lists, err = ix.WithinBatch(t.Context(), lists, slices.Concat(queries[:n]...), 0.8)
			must(t, err)
			for i := range n {
				same(t, "WithinBatch", lists[i], nil, reaching(e.rankings[i], 0.8))
			}
		}
	}
}

func TestBuildCopiesTheVectorsThatWhereKeeps(t *testing.T) {
	s := newSet(9, 600)
	vectors, ids := s.flat()
	keep := func(id uint64) bool { return id%2 == 0 }
	ix, err := cosine.Build(t.Context(), vectors, ids, cosine.Options{Dim: s.dim, Where: keep})
	must(t, err)
	clear(vectors)
	clear(ids)
	s.items = slices.DeleteFunc(s.items, func(next item) bool { return !keep(next.id) })
	s.checkContents(t, ix)
	s.exam(s.draw()).check(t, ix)
}

func TestMaxMemoryBoundsMemory(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {7, 300}, {100, 1000}} {
		s := newSet(size[0], size[1])
		held := s.build(t, cosine.Options{}).Memory()
		if floats := int64(4 * size[0] * size[1]); held < floats {
			t.Errorf("%v: it claims %d bytes for %d bytes of floats", size, held, floats)
		}
		vectors, ids := s.flat()
		_, err := cosine.Build(t.Context(), vectors, ids, cosine.Options{Dim: s.dim, MaxMemory: held - 1})
		refused(t, "Build", err, cosine.ErrTooLarge, "vectors")
	}
}

// change makes some random additions, replacements and deletions in a set and in its index.
func (s *set) change(t testing.TB, ix *cosine.Index, changes int) {
	t.Helper()
	for range changes {
		switch vector := s.draw(); s.rng.IntN(6) {
		case 0:
			id := s.pick().id
			s.remove(id)
			if !ix.Delete(id) {
				t.Fatalf("id %d was not there", id)
			}
		case 1:
			id := s.pick().id
			s.put(id, vector)
			must(t, ix.Put(id, vector))
		default:
			s.add(vector)
			must(t, ix.Add(s.lastID, vector))
		}
	}
}

// changed returns the index of a set, which by then has two segments, a tail and deleted vectors.
func (s *set) changed(t testing.TB) *cosine.Index {
	ix := s.build(t, cosine.Options{})
	for ix.Settle().Segments < 2 {
		s.change(t, ix, 200)
	}
	s.change(t, ix, 100)
	if usage := ix.Settle(); usage.Segments < 2 || usage.Recent == 0 || usage.Deleted == 0 {
		t.Fatalf("the index is %+v", usage)
	}
	return ix
}

func TestAChangedIndex(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		s := newSet(19, 3000)
		ix := s.changed(t)
		s.checkContents(t, ix)
		last := s.items[len(s.items)-1]
		for range 12 { // so that the k-th best is a tie between pieces
			s.add(s.items[0].vector)
			must(t, ix.Add(s.lastID, s.items[0].vector))
		}
		s.exam(s.items[0].vector, s.near(last.vector, 0.1)).check(t, ix)
	})
}

func TestQueriesAppendAndAllocateNothing(t *testing.T) {
	s := newSet(19, 3000)
	ix := s.changed(t)
	query := s.pick().vector
	dst := make([]cosine.Match, 1, 5000)
	got, err := ix.Nearest(dst, query, 10)
	same(t, "Nearest", got, err, append([]cosine.Match{{}}, rank(s.items, query)[:10]...))
	view := ix.Where(func(id uint64) bool { return id%2 == 0 })
	// The race detector drops a share of a pool's items, so the best of a few runs counts.
	least := math.Inf(1)
	for range 20 {
		least = min(least, testing.AllocsPerRun(1, func() {
			_, _ = ix.Within(dst, query, 0.5)
			_, _ = view.Nearest(dst, query, 10)
			_, _, _ = ix.AddIfNew(1, query, 0.5)
		}))
	}
	if least != 0 {
		t.Errorf("queries allocate %v times", least)
	}
}

func TestAddIfNewKeepsWhatDedupeKeeps(t *testing.T) {
	const threshold = 0.9
	s := newSet(30, scaled(1700))
	want := naiveDedupe(s.items, threshold)
	ix := newSet(s.dim, 0).build(t, cosine.Options{})
	var dropped []cosine.Pair
	for _, next := range s.items {
		match, added, err := ix.AddIfNew(next.id, next.vector, threshold)
		must(t, err)
		if !added {
			dropped = append(dropped, cosine.Pair{A: match.ID, B: next.id, Similarity: match.Similarity})
		} else if match != (cosine.Match{ID: next.id, Similarity: 1}) {
			t.Fatalf("id %d was added with the match %+v", next.id, match)
		}
	}
	same(t, "AddIfNew", dropped, nil, want)
}
