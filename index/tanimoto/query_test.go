package tanimoto_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func TestQueriesAtEveryWidth(t *testing.T) {
	for _, c := range []struct {
		bits, n int
		density float64
	}{{1, 0, 0.5}, {1, 1500, 0.5}, {20, 40000, 0.3}, {166, 512, 0.3}, {881, 1100, 0.45}, {2048, 2500, 0.025}, {65536, 20, 0.5}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			if testing.Short() {
				c.n = min(c.n, 600)
			}
			s := newSet(c.bits, c.n, c.density)
			queries := slices.Concat(s.draw(c.density), s.draw(c.density), s.random(0), s.random(1))
			backendtest.Each(t, func(t *testing.T) {
				ix := s.build(t, tanimoto.Options{})
				s.checkContents(t, ix)
				s.check(t, ix, queries)
			})
		})
	}
}

// Every fraction is within its own float, and not within the next.
func TestThresholdsAreExact(t *testing.T) {
	const width = 60
	grown := newSet(width, 0, 0).build(t, tanimoto.Options{})
	var codes []uint64
	for ones := range width + 1 {
		codes = append(codes, 1<<ones-1)
		must(t, grown.Add(uint64(ones), codes[ones:]))
	}
	built, err := tanimoto.Build(t.Context(), codes, nil, tanimoto.Options{Bits: width})
	must(t, err)
	t.Run("planes", func(t *testing.T) { checkEveryFraction(t, built, codes) })
	t.Run("tail", func(t *testing.T) { checkEveryFraction(t, grown, codes) })
}

// checkEveryFraction takes an index in which the code of id n has the first n bits set.
func checkEveryFraction(t *testing.T, ix *tanimoto.Index, codes []uint64) {
	for union := 1; union < len(codes); union++ {
		for common := 1; common < union; common++ {
			threshold := float64(common) / float64(union)
			for _, pair := range [][2]int{{common, union}, {union, common}} {
				want := tanimoto.Match{ID: uint64(pair[1]), Similarity: threshold}
				at, _ := ix.Within(nil, codes[pair[0]:][:1], threshold)
				above, _ := ix.Within(nil, codes[pair[0]:][:1], math.Nextafter(threshold, 1))
				if !slices.Contains(at, want) || slices.Contains(above, want) {
					t.Fatalf("%d of %d: got %v at the threshold and %v above it", common, union, at, above)
				}
			}
		}
	}
}

// These two fractions are as close as any, and the less similar code has the smaller id.
func TestTheClosestSimilaritiesAreToldApart(t *testing.T) {
	full := slices.Repeat([]uint64{math.MaxUint64}, 1024)
	query, lacking := slices.Clone(full), slices.Clone(full)
	query[0], lacking[0] = query[0]<<1, lacking[0]<<2
	ix, err := tanimoto.Build(t.Context(), slices.Concat(lacking, full), nil, tanimoto.Options{Bits: 65536})
	must(t, err)
	got, err := ix.Nearest(nil, query, 2)
	same(t, "Nearest", got, err, []tanimoto.Match{{ID: 1, Similarity: 65535.0 / 65536}, {ID: 0, Similarity: 65534.0 / 65535}})
}

func TestBuildCopiesAndQueriesAppend(t *testing.T) {
	codes, first := []uint64{0b111, 0b001, 0b011}, tanimoto.Match{ID: 9}
	ix, err := tanimoto.Build(t.Context(), codes, nil, tanimoto.Options{Bits: 3, Where: func(id uint64) bool { return id != 2 }})
	must(t, err)
	clear(codes)
	got, err := ix.Within([]tanimoto.Match{first}, []uint64{1}, 1.0/3)
	same(t, "Within", got, err, []tanimoto.Match{first, {ID: 1, Similarity: 1}, {ID: 0, Similarity: 1.0 / 3}})
}

func TestQueriesAllocateNothing(t *testing.T) {
	s := newSet(256, 3000, 0.1)
	ix, dst := s.build(t, tanimoto.Options{}), make([]tanimoto.Match, 0, 3000)
	// The race detector drops a share of a pool's items, so the best of a few runs counts.
	least := math.Inf(1)
	for range 20 {
		least = min(least, testing.AllocsPerRun(1, func() {
			_, _ = ix.Within(dst, s.code(5), 0.2)
			_, _ = ix.Where(func(id uint64) bool { return id%2 == 0 }).Nearest(dst, s.code(5), 10)
		}))
	}
	if least != 0 {
		t.Errorf("queries allocate %v times", least)
	}
}

func TestBadInput(t *testing.T) {
	ctx := t.Context()
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	build := func(ctx context.Context, codes, ids []uint64, opts tanimoto.Options) error {
		_, err := tanimoto.Build(ctx, codes, ids, opts)
		_, joinErr := tanimoto.Clusters(ctx, codes, ids, opts)
		for _, pairsErr := range tanimoto.Pairs(ctx, codes, ids, opts) {
			if fmt.Sprint(err) == fmt.Sprint(joinErr) && fmt.Sprint(err) == fmt.Sprint(pairsErr) {
				return err
			}
		}
		return nil
	}
	ix, closed := newSet(70, 5, 0.5).build(t, tanimoto.Options{}), newSet(70, 5, 0.5).build(t, tanimoto.Options{})
	must(t, closed.Close())
	good, short, padded := []uint64{0, 63}, []uint64{0}, []uint64{0, 64}
	list := func(_ []tanimoto.Match, err error) error { return err }
	lists := func(_ [][]tanimoto.Match, err error) error { return err }
	for i, c := range []struct{ got, want error }{
		{build(ctx, nil, nil, tanimoto.Options{}), tanimoto.ErrOptions},
		{build(ctx, nil, nil, tanimoto.Options{Bits: 8, Threshold: math.NaN()}), tanimoto.ErrOptions},
		{build(ctx, nil, nil, tanimoto.Options{Bits: 8, Workers: -1}), tanimoto.ErrOptions},
		{build(ctx, good, nil, tanimoto.Options{Bits: 70, MaxMemory: 100}), tanimoto.ErrTooLarge},
		{build(ctx, short, nil, tanimoto.Options{Bits: 70}), tanimoto.ErrLength},
		{build(ctx, padded, nil, tanimoto.Options{Bits: 70}), tanimoto.ErrPadding},
		{build(ctx, []uint64{1, 2}, []uint64{5, 5}, tanimoto.Options{Bits: 8}), tanimoto.ErrDuplicateID},
		{build(cancelled, good, nil, tanimoto.Options{Bits: 70}), context.Canceled},
		{list(ix.Within(nil, short, 1)), tanimoto.ErrLength},
		{list(ix.Within(nil, padded, 1)), tanimoto.ErrPadding},
		{list(ix.Within(nil, good, -0.01)), tanimoto.ErrOptions},
		{list(ix.Within(nil, good, 1.01)), tanimoto.ErrOptions},
		{list(ix.Within(nil, good, math.NaN())), tanimoto.ErrOptions},
		{list(ix.Nearest(nil, good, -1)), tanimoto.ErrOptions},
		{lists(ix.WithinBatch(ctx, nil, nil, 70)), tanimoto.ErrOptions},
		{lists(ix.NearestBatch(ctx, nil, short, 1)), tanimoto.ErrLength},
		{lists(ix.NearestBatch(cancelled, nil, good, 1)), context.Canceled},
		{list(closed.Nearest(nil, good, 1)), tanimoto.ErrClosed},
		{lists(closed.WithinBatch(ctx, nil, good, 1)), tanimoto.ErrClosed},
		{closed.Save(t.TempDir() + "/index"), tanimoto.ErrClosed},
		{closed.Close(), tanimoto.ErrClosed},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("case %d: got %v, want %v", i, c.got, c.want)
		}
	}
}

// In floats, 33/0.55 is just below 60, and 0.55·100 just above 55. Each match has a block to itself.
func TestBoundsOnTheOnesSurviveRounding(t *testing.T) {
	ones := func(n int) []uint64 { return []uint64{1<<min(n, 64) - 1, 1<<max(n-64, 0) - 1} }
	for _, c := range [][2]int{{33, 60}, {100, 55}} {
		ix, err := tanimoto.Build(t.Context(), ones(c[1]), nil, tanimoto.Options{Bits: 128})
		must(t, err)
		got, err := ix.Within(nil, ones(c[0]), 0.55)
		same(t, "Within", got, err, []tanimoto.Match{{ID: 0, Similarity: 0.55}})
	}
}

// The codes have every similarity with a union of up to 63, and so the closest that such unions allow.
func TestEverySmallFractionIsRanked(t *testing.T) {
	const ones = 31
	s := newSet(63, 0, 0)
	for common := range ones + 1 {
		for extra := range s.bits - ones + 1 {
			s.codes, s.ids = append(s.codes, 1<<common-1|(1<<extra-1)<<ones), append(s.ids, s.rng.Uint64())
		}
	}
	s.check(t, s.build(t, tanimoto.Options{}), []uint64{1<<ones - 1})
}

// The second best has the most ones, so it comes after the ranking has sorted out thousands of ties.
func TestABetterCodeAfterManyTies(t *testing.T) {
	const query, tied, better = 0x3ff, 0x5ff, 0x7ff
	codes := slices.Concat([]uint64{query}, slices.Repeat([]uint64{tied}, 3000), []uint64{better})
	ix, err := tanimoto.Build(t.Context(), codes, nil, tanimoto.Options{Bits: 64})
	must(t, err)
	got, err := ix.Nearest(nil, []uint64{query}, 2)
	same(t, "Nearest", got, err, []tanimoto.Match{{ID: 0, Similarity: 1}, {ID: 3001, Similarity: 10.0 / 11}})
}

func TestABatchOverwritesAnEarlierResult(t *testing.T) {
	s := newSet(100, 50, 0.3)
	ix := s.build(t, tanimoto.Options{})
	var lists [][]tanimoto.Match
	for row := range 2 {
		var err error
		lists, err = ix.WithinBatch(t.Context(), lists, s.code(row), 0)
		same(t, "WithinBatch", lists[0], err, s.within(s.code(row), fraction{0, 1}, nil))
	}
}

// The filter sees each code that a search ranks. The copies come after other codes with as many ones.
func TestNearestStopsAtEnoughEqualCodes(t *testing.T) {
	const others, copies, k = 700, 50_000, 3
	codes := slices.Concat(slices.Repeat([]uint64{0b1011}, others), slices.Repeat([]uint64{0b0111, 0}, copies))
	ix, err := tanimoto.Build(t.Context(), codes, nil, tanimoto.Options{Bits: 4})
	must(t, err)
	for query, want := range map[uint64][]tanimoto.Match{
		0b0111: {{ID: others, Similarity: 1}, {ID: others + 4, Similarity: 1}, {ID: others + 6, Similarity: 1}},
		0:      {{ID: 0}, {ID: 1}, {ID: 2}},
	} {
		seen := 0
		got, err := ix.Where(func(id uint64) bool { seen++; return id != others+2 }).Nearest(nil, []uint64{query}, k)
		same(t, "Nearest", got, err, want)
		if seen > copies/10 {
			t.Errorf("the query %b ranked %d codes", query, seen)
		}
	}
}
