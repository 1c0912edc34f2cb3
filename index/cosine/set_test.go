package cosine_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/cosine"
)

// A set is test data. Its ids are out of order.
type set struct {
	dim    int
	items  []item
	rng    *rand.Rand
	lastID uint64
}

// newSet has n vectors from draw.
func newSet(dim, n int) *set {
	s := &set{dim: dim, rng: rand.New(rand.NewPCG(uint64(dim), uint64(n)))}
	for range n {
		s.add(s.draw())
	}
	return s
}

func (s *set) newID() uint64 {
	s.lastID += 0x9e3779b97f4a7c15
	return s.lastID
}

func (s *set) add(vector []float32) { s.items = append(s.items, newItem(s.newID(), vector)) }

func (s *set) put(id uint64, vector []float32) {
	s.remove(id)
	s.items = append(s.items, newItem(id, vector))
}

func (s *set) remove(id uint64) {
	s.items = slices.DeleteFunc(s.items, func(other item) bool { return other.id == id })
}

func (s *set) pick() item { return s.items[s.rng.IntN(len(s.items))] }

// vectorOf returns the vector with the given coordinates.
func (s *set) vectorOf(coordinate func(i int) float64) []float32 {
	vector := make([]float32, s.dim)
	for i := range vector {
		vector[i] = float32(coordinate(i))
	}
	return vector
}

// fresh returns a vector whose spectrum falls off, as that of embeddings does.
func (s *set) fresh() []float32 {
	return s.vectorOf(func(i int) float64 { return (0.3 + s.rng.NormFloat64()) / float64(4+i) })
}

// near returns a vector at about the given angle from another.
func (s *set) near(vector []float32, angle float64) []float32 {
	spread := angle * math.Sqrt(dot(vector, vector)/float64(s.dim))
	return s.vectorOf(func(i int) float64 { return float64(vector[i]) + spread*s.rng.NormFloat64() })
}

func (s *set) times(vector []float32, factor float64) []float32 {
	return s.vectorOf(func(i int) float64 { return factor * float64(vector[i]) })
}

// draw makes families of similar vectors, with some copies and opposites.
func (s *set) draw() []float32 {
	switch kind := s.rng.IntN(40); {
	case kind < 24 || len(s.items) == 0:
		return s.fresh()
	case kind == 24:
		return s.pick().vector
	case kind == 25:
		return s.times(s.pick().vector, -1)
	}
	return s.near(s.pick().vector, 0.6*s.rng.Float64())
}

// flat returns the arguments of Build.
func (s *set) flat() (vectors []float32, ids []uint64) {
	for _, next := range s.items {
		vectors = append(vectors, next.vector...)
		ids = append(ids, next.id)
	}
	return vectors, ids
}

// scaled returns a size, or a third of it in a short run.
func scaled(n int) int {
	if testing.Short() {
		return n / 3
	}
	return n
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *set) build(t testing.TB, opts cosine.Options) *cosine.Index {
	t.Helper()
	opts.Dim = s.dim
	vectors, ids := s.flat()
	ix, err := cosine.Build(t.Context(), vectors, ids, opts)
	must(t, err)
	t.Cleanup(ix.Discard)
	return ix
}

func same[T comparable](t testing.TB, what string, got []T, err error, want []T) {
	t.Helper()
	must(t, err)
	if slices.Equal(got, want) {
		return
	}
	at := 0
	for at < min(len(got), len(want)) && got[at] == want[at] {
		at++
	}
	t.Fatalf("%s: got %d results, want %d; from result %d on they are %v, want %v",
		what, len(got), len(want), at, got[at:min(at+3, len(got))], want[at:min(at+3, len(want))])
}

// An exam is some queries with the reference's ranking of each. It serves every back end.
type exam struct {
	queries  [][]float32
	rankings [][]cosine.Match
}

func (s *set) exam(queries ...[]float32) exam {
	e := exam{queries: queries}
	for _, query := range queries {
		e.rankings = append(e.rankings, rank(s.items, query))
	}
	return e
}

// where returns the exam of a view.
func (e exam) where(keep func(id uint64) bool) exam {
	narrowed := exam{queries: e.queries}
	for _, ranking := range e.rankings {
		kept := slices.DeleteFunc(slices.Clone(ranking), func(m cosine.Match) bool { return !keep(m.ID) })
		narrowed.rankings = append(narrowed.rankings, kept)
	}
	return narrowed
}

// check compares every kind of query with the reference, with and without a filter.
func (e exam) check(t testing.TB, ix *cosine.Index) {
	t.Helper()
	keep := func(id uint64) bool { return id%3 == 0 }
	e.checkView(t, ix.Where(nil))
	e.where(keep).checkView(t, ix.Where(keep))
}

func (e exam) checkView(t testing.TB, view cosine.View) {
	t.Helper()
	for _, k := range []int{0, 1, 10, math.MaxInt} {
		lists, err := view.NearestBatch(t.Context(), nil, slices.Concat(e.queries...), k)
		must(t, err)
		for i, ranking := range e.rankings {
			want := ranking[:min(k, len(ranking))]
			got, err := view.Nearest(nil, e.queries[i], k)
			same(t, fmt.Sprintf("Nearest, query %d, k = %d", i, k), got, err, want)
			same(t, fmt.Sprintf("NearestBatch, query %d, k = %d", i, k), lists[i], nil, want)
		}
	}
	for _, threshold := range []float64{-1, 0, 0.9, 1} {
		lists, err := view.WithinBatch(t.Context(), nil, slices.Concat(e.queries...), threshold)
		must(t, err)
		for i, ranking := range e.rankings {
			same(t, fmt.Sprintf("WithinBatch, query %d, at %v", i, threshold), lists[i], nil, reaching(ranking, threshold))
		}
	}
	for i, ranking := range e.rankings {
		for _, threshold := range edges(ranking) {
			got, err := view.Within(nil, e.queries[i], threshold)
			same(t, fmt.Sprintf("Within, query %d, at %v", i, threshold), got, err, reaching(ranking, threshold))
		}
	}
}

// edges returns the ends of the range, and thresholds that some matches of a ranking meet exactly or miss by one step.
func edges(ranking []cosine.Match) []float64 {
	thresholds := []float64{-1, 0, 1}
	for place := 0; place < min(len(ranking), 100); place = 3*place + 1 {
		similarity := ranking[place].Similarity
		thresholds = append(thresholds, similarity, math.Nextafter(similarity, 1))
	}
	return thresholds
}

// A joinExam is the reference's joins of a set at one threshold.
type joinExam struct {
	vectors        []float32
	ids            []uint64
	opts           cosine.Options
	pairs, dropped []cosine.Pair
	groups         [][]uint64
}

func (s *set) joinExam(opts cosine.Options) joinExam {
	e := joinExam{opts: opts}
	e.opts.Dim = s.dim
	e.vectors, e.ids = s.flat()
	items := slices.DeleteFunc(slices.Clone(s.items), func(next item) bool { return opts.Where != nil && !opts.Where(next.id) })
	e.pairs = naivePairs(items, opts.Threshold)
	e.groups = naiveClusters(e.pairs)
	e.dropped = naiveDedupe(items, opts.Threshold)
	return e
}

func (e joinExam) checkPairs(t testing.TB) {
	t.Helper()
	var pairs []cosine.Pair
	for pair, err := range cosine.Pairs(t.Context(), e.vectors, e.ids, e.opts) {
		if err != nil {
			t.Fatal(err)
		}
		pairs = append(pairs, pair)
	}
	slices.SortFunc(pairs, byIDs)
	same(t, fmt.Sprint("Pairs at ", e.opts.Threshold), pairs, nil, e.pairs)
}

// checkGroups checks Clusters and Dedupe, which use the kernels as Pairs does.
func (e joinExam) checkGroups(t testing.TB) {
	t.Helper()
	at := fmt.Sprint(" at ", e.opts.Threshold)
	groups, err := cosine.Clusters(t.Context(), e.vectors, e.ids, e.opts)
	must(t, err)
	if !slices.EqualFunc(groups, e.groups, slices.Equal) {
		t.Fatalf("Clusters%s: got %d groups, want %d or other ones", at, len(groups), len(e.groups))
	}
	dropped, err := cosine.Dedupe(t.Context(), e.vectors, e.ids, e.opts)
	same(t, "Dedupe"+at, dropped, err, e.dropped)
}

func (e joinExam) check(t testing.TB) {
	t.Helper()
	e.checkPairs(t)
	e.checkGroups(t)
}

func (s *set) checkContents(t testing.TB, ix *cosine.Index) {
	t.Helper()
	left := map[uint64][]float32{}
	for _, next := range s.items {
		left[next.id] = next.vector
	}
	sameBits := func(a, b float32) bool { return math.Float32bits(a) == math.Float32bits(b) }
	for id, vector := range ix.All() {
		if !slices.EqualFunc(vector, left[id], sameBits) {
			t.Fatalf("id %d has the vector %v, want %v", id, vector, left[id])
		}
		delete(left, id)
	}
	if len(left) > 0 || ix.Len() != len(s.items) {
		t.Fatalf("All left out %d vectors, and Len is %d of %d", len(left), ix.Len(), len(s.items))
	}
}
