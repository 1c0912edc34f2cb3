package tanimoto_test

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/tanimoto"
)

// A set is test data, and the naive reference for it. It compares fractions as integers.
type set struct {
	bits, words int
	codes, ids  []uint64
	rng         *rand.Rand
}

// A fraction is a threshold or a similarity.
type fraction struct{ over, under int64 }

func (f fraction) float() float64         { return float64(f.over) / float64(f.under) }
func (f fraction) compare(g fraction) int { return cmp.Compare(f.over*g.under, g.over*f.under) }

func similarity(a, b []uint64) (f fraction) {
	for i := range a {
		f.over, f.under = f.over+int64(bits.OnesCount64(a[i]&b[i])), f.under+int64(bits.OnesCount64(a[i]|b[i]))
	}
	f.under = max(f.under, 1)
	return f
}

// newSet has families of similar codes, copies, and empty and full ones. Its ids are out of order.
func newSet(width, n int, density float64) *set {
	s := &set{bits: width, words: (width + 63) / 64, rng: rand.New(rand.NewPCG(uint64(width), uint64(n)))}
	for row := range n {
		s.codes, s.ids = append(s.codes, s.draw(density)...), append(s.ids, uint64(row+1)*0x9e3779b97f4a7c15)
	}
	return s
}

func (s *set) code(row int) []uint64 { return s.codes[row*s.words:][:s.words] }

func (s *set) random(density float64) []uint64 {
	code := make([]uint64, s.words)
	for bit := range s.bits {
		if s.rng.Float64() < density {
			code[bit/64] |= 1 << (bit % 64)
		}
	}
	return code
}

func (s *set) draw(density float64) []uint64 {
	switch kind := s.rng.IntN(40); {
	case kind < 2:
		return s.random(float64(kind))
	case kind < 20 || len(s.ids) == 0:
		return s.random(density * (0.5 + s.rng.Float64()))
	}
	code := slices.Clone(s.code(s.rng.IntN(len(s.ids))))
	for range s.rng.IntN(2 + int(density*float64(s.bits))/4) {
		bit := s.rng.IntN(s.bits)
		code[bit/64] ^= 1 << (bit % 64)
	}
	return code
}

func (s *set) within(query []uint64, least fraction, keep func(uint64) bool) (matches []tanimoto.Match) {
	type hit struct {
		fraction
		id uint64
	}
	var hits []hit
	for row, id := range s.ids {
		if f := similarity(query, s.code(row)); f.compare(least) >= 0 && (keep == nil || keep(id)) {
			hits = append(hits, hit{f, id})
		}
	}
	slices.SortFunc(hits, func(a, b hit) int { return cmp.Or(b.compare(a.fraction), cmp.Compare(a.id, b.id)) })
	for _, h := range hits {
		matches = append(matches, tanimoto.Match{ID: h.id, Similarity: h.float()})
	}
	return matches
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *set) build(t testing.TB, opts tanimoto.Options) *tanimoto.Index {
	t.Helper()
	opts.Bits = s.bits
	ix, err := tanimoto.Build(t.Context(), s.codes, s.ids, opts)
	must(t, err)
	t.Cleanup(ix.Discard)
	return ix
}

func same(t testing.TB, what string, got []tanimoto.Match, err error, want []tanimoto.Match) {
	t.Helper()
	if err != nil || !slices.Equal(got, want) {
		t.Fatalf("%s: got %d matches, starting %v, and error %v; want %d, starting %v",
			what, len(got), got[:min(len(got), 5)], err, len(want), want[:min(len(want), 5)])
	}
}

// check compares every kind of query with the reference, with and without a filter.
func (s *set) check(t testing.TB, ix *tanimoto.Index, queries []uint64) {
	t.Helper()
	for _, keep := range []func(uint64) bool{nil, func(id uint64) bool { return id%3 == 0 }} {
		view := ix.Where(keep)
		var all [][]tanimoto.Match
		for query := range slices.Chunk(queries, s.words) {
			all = append(all, s.within(query, fraction{0, 1}, keep))
		}
		for _, k := range []int{0, 1, 10, len(s.ids) / 3, len(s.ids) + 1} {
			lists, err := view.NearestBatch(t.Context(), nil, queries, k)
			must(t, err)
			for i, want := range all {
				want = want[:min(k, len(want))]
				got, err := view.Nearest(nil, queries[i*s.words:][:s.words], k)
				same(t, "Nearest", got, err, want)
				same(t, "NearestBatch", lists[i], nil, want)
			}
		}
		edges := []fraction{{0, 1}, {1, 3}, {7, 10}, {1, 1}}
		if len(s.ids) > 0 { // a threshold that some code meets exactly
			edges = append(edges, similarity(queries[:s.words], s.code(s.rng.IntN(len(s.ids)))))
		}
		for _, least := range edges {
			lists, err := view.WithinBatch(t.Context(), nil, queries, least.float())
			must(t, err)
			for i, query := range slices.Collect(slices.Chunk(queries, s.words)) {
				want := s.within(query, least, keep)
				got, err := view.Within(nil, query, least.float())
				same(t, "Within", got, err, want)
				same(t, "WithinBatch", lists[i], nil, want)
			}
		}
	}
}

func (s *set) checkContents(t testing.TB, ix *tanimoto.Index) {
	t.Helper()
	left := map[uint64][]uint64{}
	for row, id := range s.ids {
		left[id] = s.code(row)
	}
	for id, code := range ix.All() {
		if !slices.Equal(code, left[id]) {
			t.Fatalf("id %d has the code %x, want %x", id, code, left[id])
		}
		delete(left, id)
	}
	if len(left) > 0 || ix.Len() != len(s.ids) {
		t.Fatalf("All left out %d codes, and Len is %d of %d", len(left), ix.Len(), len(s.ids))
	}
}
