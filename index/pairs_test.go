package index_test

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"reflect"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func sortPairs(pairs []index.Pair) []index.Pair {
	slices.SortFunc(pairs, func(x, y index.Pair) int { return cmp.Or(cmp.Compare(x.A, y.A), cmp.Compare(x.B, y.B)) })
	return pairs
}

// pairsWith returns the pairs between two sets, or within one.
func (s *set) pairsWith(other *set, radius int) (pairs []index.Pair) {
	for i, a := range s.ids {
		for j, b := range other.ids {
			if s == other && a >= b {
				continue
			}
			if d := distance(s.code(i), other.code(j)); d <= radius {
				pairs = append(pairs, index.Pair{A: a, B: b, Distance: d})
			}
		}
	}
	return sortPairs(pairs)
}

func samePairs(t *testing.T, seq iter.Seq2[index.Pair, error], want []index.Pair) {
	t.Helper()
	var got []index.Pair
	for pair, err := range seq {
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, pair)
	}
	if !slices.Equal(sortPairs(got), want) {
		t.Fatalf("got %d pairs, want %d", len(got), len(want))
	}
}

// components floods the graph of pairs.
func components(pairs []index.Pair) (groups [][]uint64) {
	edges, seen := map[uint64][]uint64{}, map[uint64]bool{}
	for _, p := range pairs {
		edges[p.A], edges[p.B] = append(edges[p.A], p.B), append(edges[p.B], p.A)
	}
	for _, p := range pairs { // in order of their least id
		var group []uint64
		for next := []uint64{p.A}; len(next) > 0; next = next[1:] {
			if id := next[0]; !seen[id] {
				seen[id], group, next = true, append(group, id), append(next, edges[id]...)
			}
		}
		if group != nil {
			groups = append(groups, slices.Sorted(slices.Values(group)))
		}
	}
	return groups
}

func TestJoins(t *testing.T) {
	for _, c := range []struct {
		bits, n, radius int
		family          *cover.Params
	}{
		{64, 0, 3, nil}, {64, 1, 3, nil}, {1, 40, 0, nil}, {7, 200, 1, nil}, {7, 60, 9, nil}, {65, 1200, 20, nil},
		{64, 4000, 0, nil}, {64, 4000, 3, nil}, {256, 2500, 12, nil},
		{12, 1500, 2, &cover.Params{Radius: 2}},
		{12, 1500, 2, &cover.Params{Radius: 5, Radii: []int{2, 0, 1}, Balanced: true}},
		{64, 80, 7, &cover.Params{Radius: 7}},
		{166, 600, 5, &cover.Params{Radius: 5, Parts: 5, Copies: 2}},
		{56, 600, 2, &cover.Params{Radius: 2, Matrices: 2}},
	} {
		if c.n > 200 {
			c.n = scaled(c.n)
		}
		a, b := mixed(c.bits, c.n, c.radius), newSet(c.bits, 7)
		for range c.n / 2 {
			b.add(a.query(c.radius))
		}
		within, between := a.pairsWith(a, c.radius), a.pairsWith(b, c.radius)
		odd := slices.DeleteFunc(slices.Clone(within), func(p index.Pair) bool { return !oddID(p.A) || !oddID(p.B) })
		backendtest.Each(t, func(t *testing.T) {
			for _, workers := range []int{1, 3} {
				done, total := 0, 0
				opts := index.Options{Bits: c.bits, Radius: c.radius, Workers: workers, Seed: uint64(workers), Progress: func(d, t int) { done, total = d, t }}
				if c.family != nil {
					c.family.Bits = c.bits
					opts.Family = family(t, *c.family)
				}
				samePairs(t, index.Pairs(t.Context(), a.codes, a.ids, opts), within)
				if total == 0 || done != total {
					t.Errorf("progress ended at %d of %d", done, total)
				}
				samePairs(t, index.Join(t.Context(), a.codes, a.ids, b.codes, b.ids, opts), between)
				if got, err := index.Clusters(t.Context(), a.codes, a.ids, opts); err != nil || !reflect.DeepEqual(got, components(within)) {
					t.Fatalf("%+v: got %d clusters and %v, want %d", c, len(got), err, len(components(within)))
				}
				opts.Where = oddID
				samePairs(t, index.Pairs(t.Context(), a.codes, a.ids, opts), odd)
			}
		})
	}
}

// The set is large enough for several workers to sort one table.
func TestLargeJoinAgreesWithQueries(t *testing.T) {
	s := mixed(64, 33000, 3)
	ix := s.build(t, index.Options{Radius: 3})
	var want []index.Pair
	for row, id := range s.ids {
		matches, _ := ix.Within(nil, s.code(row), 3)
		for _, m := range matches {
			if id < m.ID {
				want = append(want, index.Pair{A: id, B: m.ID, Distance: m.Distance})
			}
		}
	}
	samePairs(t, index.Pairs(t.Context(), s.codes, s.ids, index.Options{Bits: 64, Radius: 3, Workers: 3}), sortPairs(want))
}

// The family sees only a constant bit, so all codes are in one run, which is too
// long for one call of the filter.
func TestJoinOfOneLongRun(t *testing.T) {
	if testing.Short() {
		t.Skip("compares every pair")
	}
	s := newSet(64, 1)
	for range 4200 {
		s.codes = append(s.codes, s.rng.Uint64()|1)
	}
	s.codes = append(s.codes, s.codes[0]^2)
	opts := index.Options{Bits: 64, Radius: 1, Family: family(t, cover.Params{Bits: 64, Radius: 1, Positions: [][]int{{0}}})}
	samePairs(t, index.Pairs(t.Context(), s.codes, nil, opts), []index.Pair{{A: 0, B: 4200, Distance: 1}})
}

// A quadratic step would not finish.
func TestAMillionEqualCodesCluster(t *testing.T) {
	codes := slices.Repeat([]uint64{42}, scaled(1_000_000))
	codes[5], codes[6] = 43, 1<<40-1
	got, err := index.Clusters(t.Context(), codes, nil, index.Options{Bits: 64, Radius: 3})
	if err != nil || len(got) != 1 || len(got[0]) != len(codes)-1 || got[0][6] != 7 {
		t.Fatalf("got %d clusters, %v", len(got), err)
	}
}

func TestPairsStopEarly(t *testing.T) {
	distinct := make([]uint64, 20_000)
	for i := range distinct {
		distinct[i] = uint64(i)
	}
	for _, codes := range [][]uint64{make([]uint64, 20_000), distinct} {
		for _, opts := range []index.Options{{Bits: 64, Radius: 3, Workers: 1}, {Bits: 64, Radius: 3, Workers: 3}, {Bits: 64, Radius: 30, Workers: 3}} {
			for _, err := range index.Pairs(t.Context(), codes, nil, opts) {
				must(t, err)
				break
			}
			ctx, cancel := context.WithCancel(t.Context())
			var last error
			after := 0
			for _, last = range index.Pairs(ctx, codes, nil, opts) {
				cancel()
				after++
			}
			if cancel(); !errors.Is(last, context.Canceled) || after > 5000 {
				t.Errorf("%+v: a cancelled join ended with %v after %d pairs", opts, last, after)
			}
		}
	}
}

func TestJoinErrors(t *testing.T) {
	ctx, codes := t.Context(), []uint64{1, 1, 1}
	for i, c := range []struct {
		seq  iter.Seq2[index.Pair, error]
		want error
	}{
		{index.Pairs(ctx, codes, nil, index.Options{}), index.ErrOptions},
		{index.Pairs(ctx, codes, []uint64{1, 2, 1}, index.Options{Bits: 8}), index.ErrDuplicateID},
		{index.Pairs(ctx, codes, nil, index.Options{Bits: 8, MaxMemory: 10}), index.ErrTooLarge},
		{index.Pairs(ctx, codes, nil, index.Options{Bits: 8, Radius: 2, Family: family(t, cover.Params{Bits: 8, Radius: 1})}), index.ErrOptions},
		{index.Pairs(ctx, []uint64{1, 2}, nil, index.Options{Bits: 64, Radius: 3, Family: family(t, cover.Params{Bits: 64, Radius: 24})}), index.ErrTooLarge},
		{index.Join(ctx, codes, nil, []uint64{256}, nil, index.Options{Bits: 8}), index.ErrPadding},
	} {
		var errs []error
		for _, err := range c.seq {
			errs = append(errs, err)
		}
		if len(errs) != 1 || !errors.Is(errs[0], c.want) {
			t.Errorf("case %d: got %v, want %v", i, errs, c.want)
		}
	}
}

func TestAppendingToAClusterSparesTheNext(t *testing.T) {
	clusters, err := index.Clusters(t.Context(), []uint64{1, 1, 2, 2}, nil, index.Options{Bits: 64})
	must(t, err)
	clusters[0] = append(clusters[0], 9)
	if want := [][]uint64{{0, 1, 9}, {2, 3}}; !reflect.DeepEqual(clusters, want) {
		t.Errorf("got %v, want %v", clusters, want)
	}
}
