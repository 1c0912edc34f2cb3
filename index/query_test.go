package index_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/override"
)

func TestPlannedIndexAtEveryWidth(t *testing.T) {
	for i, c := range []struct {
		bits, n, radius int
		tables          bool
	}{
		{1, 50, 0, false}, {7, 300, 2, false}, {56, 20000, 2, true}, {64, 20000, 3, true}, {65, 12000, 4, true}, {128, 20000, 9, true},
		{166, 8000, 5, true}, {256, 12000, 15, true}, {881, 3000, 20, true}, {65536, 120, 12, true},
	} {
		t.Run(fmt.Sprint(c.bits), func(t *testing.T) {
			if testing.Short() && i%2 == 0 && c.tables {
				t.Skip("a short run takes every other width")
			}
			s := mixed(c.bits, c.n, c.radius)
			backendtest.Each(t, func(t *testing.T) {
				ix := s.build(t, index.Options{Radius: c.radius, Seed: s.rng.Uint64(), Workers: 1 + s.rng.IntN(3)})
				if c.tables {
					s.usesTables(t, ix, c.radius)
				}
				for _, radius := range []int{0, max(c.radius-1, 0), c.radius, c.radius + 1, 2*c.radius + 1} {
					s.check(t, ix, radius, scaled(14))
				}
				if c.n < 5000 {
					s.check(t, ix, c.bits, 1)
				}
			})
		})
	}
}

func TestRandomFamilies(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		for seed := range uint64(scaled(40)) {
			s := newSet([]int{7, 56, 64, 65, 166, 881}[seed%6], seed)
			p := cover.Params{Bits: s.bits, Parts: 1 + s.rng.IntN(6), Balanced: seed%3 > 0, Seed: seed}
			p.Copies, p.Matrices, p.Radius = 1+s.rng.IntN(min(p.Parts, 2)), 1+s.rng.IntN(5)/4, s.rng.IntN(p.Parts+2)
			radius := p.Radius + s.rng.IntN(4)
			s.fill(600, radius, s.random)
			ix := s.build(t, index.Options{Radius: radius, Family: family(t, p)})
			for _, radius := range []int{radius / 2, radius, radius + 1} {
				s.check(t, ix, radius, 15)
			}
		}
	})
}

func TestSkewedData(t *testing.T) {
	const n, radius = 20000, 4
	for name, fresh := range map[string]func(s *set) []uint64{
		"half the bits constant": func(s *set) []uint64 { return []uint64{s.rng.Uint64() | 0x5555555555555555, s.rng.Uint64() >> 32} },
		"each bit twice":         func(s *set) []uint64 { w := s.rng.Uint64(); return []uint64{w, ^w} },
		"sparse":                 func(s *set) []uint64 { return s.near([]uint64{0, 0}, 10) },
		"a third in one cluster": func(s *set) []uint64 {
			if s.rng.IntN(3) == 0 {
				return s.near([]uint64{1, 2}, 3)
			}
			return s.random()
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSet(128, 1)
			s.fill(n, radius, func() []uint64 { return fresh(s) })
			backendtest.Each(t, func(t *testing.T) {
				ix := s.build(t, index.Options{Radius: radius})
				if name != "a third in one cluster" {
					s.usesTables(t, ix, radius)
				}
				s.check(t, ix, radius, scaled(14))
			})
		})
	}
}

func TestManyEqualCodes(t *testing.T) {
	s := mixed(64, 2000, 3)
	heavy := slices.Clone(s.code(0))
	for range scaled(100_000) {
		s.add(heavy)
	}
	query := s.near(heavy, 3)
	want := s.within(query, 3, nil)
	backendtest.Each(t, func(t *testing.T) {
		ix := s.build(t, index.Options{Radius: 3})
		got, err := ix.Within(nil, query, 3)
		same(t, "Within", got, err, want)
		got, err = ix.Nearest(nil, query, 100)
		same(t, "Nearest", got, err, s.nearest(query, 100, nil))
		if stats, _ := ix.Explain(query, 3); stats.Probes == 0 || stats.Postings > 1000 {
			t.Errorf("equal codes are not stored once: %+v", stats)
		}
	})
}

func TestHeavyRunsFallBackToTheScan(t *testing.T) {
	s := mixed(64, 10000, 3)
	centre := s.random()
	for range 5000 {
		s.add(s.near(centre, 3))
	}
	backendtest.Each(t, func(t *testing.T) {
		ix := s.build(t, index.Options{Radius: 3, Family: family(t, cover.Params{Bits: 64, Radius: 3, Balanced: true})})
		s.usesTables(t, ix, 3)
		if stats, _ := ix.Explain(centre, 3); stats.Probes == 0 || stats.Scanned != s.len() {
			t.Errorf("a query in the cluster did %+v", stats)
		}
		s.check(t, ix, 3, scaled(10))
	})
}

// Near a cluster a query may give up on the tables: for its runs if the cluster is large,
// and otherwise for its candidates, once it has some of them.
func TestBatchesNearACluster(t *testing.T) {
	f := family(t, cover.Params{Bits: 64, Radius: 3, Parts: 4, Balanced: true})
	for _, size := range []int{3000, 30000} {
		s := mixed(64, 20000, 3)
		centre := s.random()
		for range size {
			s.add(s.near(centre, 3))
		}
		queries := slices.Concat(centre, s.query(3), s.near(centre, 1), s.query(3), s.near(centre, 2), centre)
		backendtest.Each(t, func(t *testing.T) {
			ix := s.build(t, index.Options{Radius: 3, Family: f, Workers: 1})
			s.usesTables(t, ix, 3)
			lists, err := ix.WithinBatch(t.Context(), nil, queries, 3)
			must(t, err)
			for i, list := range lists {
				same(t, "WithinBatch", list, nil, s.within(queries[i:i+1], 3, nil))
			}
		})
	}
}

func TestTinySets(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		for _, bits := range []int{1, 7, 56, 65, 166, 881} {
			for n := range 3 {
				for _, f := range []*cover.Family{nil, family(t, cover.Params{Bits: bits, Radius: 1})} {
					s := mixed(bits, n, 1)
					ix := s.build(t, index.Options{Radius: 1, Family: f})
					for _, radius := range []int{0, 1, 2, bits, bits + 1} {
						s.check(t, ix, radius, 2)
					}
					query := s.random()
					all := s.within(query, bits, nil)
					got, err := ix.Within(nil, query, math.MaxInt)
					same(t, "the largest radius", got, err, all)
					got, err = ix.Nearest(nil, query, math.MaxInt)
					same(t, "the largest k", got, err, all)
					got, err = ix.Nearest(nil, query, 0)
					same(t, "k = 0", got, err, nil)
				}
			}
		}
	})
}

func TestBuildCopiesAndQueriesAppend(t *testing.T) {
	codes := []uint64{0b111, 0b001, 0b011}
	ix, err := index.Build(t.Context(), codes, nil, index.Options{Bits: 3, Radius: math.MaxInt})
	if err != nil {
		t.Fatal(err)
	}
	clear(codes)
	first := index.Match{ID: 9, Distance: 9}
	got, err := ix.Within([]index.Match{first}, []uint64{1}, 1)
	same(t, "Within", got, err, []index.Match{first, {ID: 1, Distance: 0}, {ID: 2, Distance: 1}})
	got, err = ix.Nearest(got[:1], []uint64{7}, 1)
	same(t, "Nearest", got, err, []index.Match{first, {ID: 0, Distance: 0}})
}

func TestBuildWhere(t *testing.T) {
	all := mixed(70, 500, 3)
	odd := newSet(70, 1)
	for row, id := range all.ids {
		if oddID(id) {
			odd.codes, odd.ids = append(odd.codes, all.code(row)...), append(odd.ids, id)
		}
	}
	odd.check(t, all.build(t, index.Options{Radius: 3, Where: oddID}), 3, 10)
	newSet(70, 1).check(t, all.build(t, index.Options{Where: func(uint64) bool { return false }}), 3, 1)
}

func TestQueriesAllocateNothing(t *testing.T) {
	s := mixed(64, 20000, 3)
	backendtest.Each(t, func(t *testing.T) {
		ix := s.build(t, index.Options{Radius: 3})
		ix.Delete(s.ids[1])
		if err := ix.Add(1, s.code(0)); err != nil {
			t.Fatal(err)
		}
		dst := make([]index.Match, 0, 100)
		for name, query := range map[string]func(code []uint64){
			"Within":       func(code []uint64) { _, _ = ix.Within(dst, code, 3) },
			"a scan":       func(code []uint64) { _, _ = ix.Within(dst, code, 16) },
			"Nearest":      func(code []uint64) { _, _ = ix.Nearest(dst, code, 1) },
			"far Nearest":  func(code []uint64) { _, _ = ix.Nearest(dst, code, 20) },
			"Any":          func(code []uint64) { _, _, _ = ix.Any(code, 3, 2) },
			"with a view":  func(code []uint64) { _, _ = ix.Where(oddID).Within(dst, code, 3) },
			"near a view":  func(code []uint64) { _, _ = ix.Where(oddID).Nearest(dst, []uint64{code[0]}, 20) },
			"a stack code": func(code []uint64) { _, _ = ix.Within(dst, []uint64{code[0]}, 3) },
		} {
			if allocs := testing.AllocsPerRun(100, func() { query(s.code(0)) }); allocs != 0 {
				t.Errorf("%s allocates %v times", name, allocs)
			}
		}
	})
}

func TestConcurrentQueries(t *testing.T) {
	s := mixed(128, 12000, 6)
	ix := s.build(t, index.Options{Radius: 6})
	var wg sync.WaitGroup
	for radius := range 8 {
		query := s.query(radius)
		want := s.within(query, radius, nil)
		wg.Add(1)
		go func() {
			defer wg.Done()
			for range scaled(200) {
				if got, err := ix.Within(nil, query, radius); err != nil || !slices.Equal(got, want) {
					t.Errorf("radius %d: got %v, %v; want %v", radius, got, err, want)
					return
				}
			}
		}()
	}
	wg.Wait()
}

func TestLargeBatch(t *testing.T) {
	s := mixed(64, 20000, 3)
	var queries []uint64
	for range 300 {
		queries = append(queries, s.query(3)...)
	}
	var lists [][]index.Match
	for _, workers := range []int{1, 3} {
		ix := s.build(t, index.Options{Radius: 3, Workers: workers})
		for _, radius := range []int{3, 17} {
			var err error
			if lists, err = ix.WithinBatch(t.Context(), lists, queries, radius); len(lists) != 300 {
				t.Fatalf("%d lists, %v", len(lists), err)
			}
			for i := range lists {
				want, _ := ix.Within(nil, queries[i:i+1], radius)
				same(t, "WithinBatch", lists[i], err, want)
			}
		}
	}
}

func TestBadInput(t *testing.T) {
	ctx := t.Context()
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	big := mixed(64, 20000, 3)
	build := func(ctx context.Context, codes, ids []uint64, opts index.Options) error {
		_, err := index.Build(ctx, codes, ids, opts)
		return err
	}
	ix := mixed(70, 5, 1).build(t, index.Options{})
	good, short, padded := []uint64{0, 63}, []uint64{0}, []uint64{0, 64}
	list := func(_ []index.Match, err error) error { return err }
	lists := func(_ [][]index.Match, err error) error { return err }
	one := func(_ index.Match, _ bool, err error) error { return err }
	for i, c := range []struct{ got, want error }{
		{build(ctx, nil, nil, index.Options{}), index.ErrOptions},
		{build(ctx, nil, nil, index.Options{Bits: 65537}), index.ErrOptions},
		{build(ctx, nil, nil, index.Options{Bits: 8, Radius: -1}), index.ErrRadius},
		{build(ctx, nil, nil, index.Options{Bits: 8, Nearest: -1}), index.ErrOptions},
		{build(ctx, nil, nil, index.Options{Bits: 8, Workers: -1}), index.ErrOptions},
		{build(ctx, nil, nil, index.Options{Bits: 8, MaxMemory: -1}), index.ErrOptions},
		{build(ctx, nil, nil, index.Options{Bits: 8, Family: family(t, cover.Params{Bits: 9})}), index.ErrOptions},
		{build(ctx, short, nil, index.Options{Bits: 70}), index.ErrLength},
		{build(ctx, good, []uint64{1, 2}, index.Options{Bits: 70}), index.ErrLength},
		{build(ctx, good, []uint64{}, index.Options{Bits: 70}), index.ErrLength},
		{build(ctx, padded, nil, index.Options{Bits: 70}), index.ErrPadding},
		{build(ctx, []uint64{1, 2, 3}, []uint64{5, 6, 5}, index.Options{Bits: 8}), index.ErrDuplicateID},
		{build(ctx, big.codes, nil, index.Options{Bits: 64, MaxMemory: 100_000}), index.ErrTooLarge},
		{build(ctx, big.codes, nil, index.Options{Bits: 64, Family: family(t, cover.Params{Bits: 64, Radius: 24})}), index.ErrTooLarge},
		{build(cancelled, big.codes, nil, index.Options{Bits: 64, Radius: 3}), context.Canceled},
		{build(cancelled, big.codes, append([]uint64{big.ids[1]}, big.ids[1:]...), index.Options{Bits: 64}), context.Canceled}, // before the ids are sorted
		{build(cancelled, nil, nil, index.Options{Bits: 64}), context.Canceled},
		{list(ix.Within(nil, short, 1)), index.ErrLength},
		{list(ix.Within(nil, nil, 1)), index.ErrLength},
		{list(ix.Within(nil, padded, 1)), index.ErrPadding},
		{list(ix.Within(nil, good, -1)), index.ErrRadius},
		{list(ix.Nearest(nil, padded, 1)), index.ErrPadding},
		{list(ix.Nearest(nil, good, -1)), index.ErrOptions},
		{one(ix.Any(good, 1, 0.9)), index.ErrOptions},
		{one(ix.Any(good, -1, 2)), index.ErrRadius},
		{lists(ix.WithinBatch(ctx, nil, short, 1)), index.ErrLength},
		{lists(ix.WithinBatch(ctx, nil, good, -1)), index.ErrRadius},
		{lists(ix.WithinBatch(cancelled, nil, good, 1)), context.Canceled},
		{lists(ix.NearestBatch(ctx, nil, padded, 1)), index.ErrPadding},
		{lists(ix.NearestBatch(ctx, nil, good, -1)), index.ErrOptions},
		{ix.Add(1, short), index.ErrLength},
		{ix.Put(1, padded), index.ErrPadding},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("case %d: got %v, want %v", i, c.got, c.want)
		}
	}
}

// Queries that share a scan part ways once they have over a million hits together.
func TestCrowdedBatch(t *testing.T) {
	if testing.Short() {
		t.Skip("finds millions of matches")
	}
	s := newSet(64, 1)
	for range 600_000 {
		s.add(s.random())
	}
	queries := slices.Concat(s.random(), s.random(), s.random(), s.random(), s.random())
	for _, workers := range []int{1, 8} { // more workers than queries split the scan
		lists, err := s.build(t, index.Options{Workers: workers, Radius: 40}).WithinBatch(t.Context(), nil, queries, 40)
		for i := range queries {
			same(t, "WithinBatch", lists[i], err, s.within(queries[i:i+1], 40, nil))
		}
	}
}

func TestTheGreatestRadiusFindsEverything(t *testing.T) {
	s := mixed(100, 600, 3)
	for _, planes := range []bool{false, true} {
		ix, query := buildWith(t, s, &override.Tables{Planes: planes}, index.Options{}), s.random()
		want := s.within(query, s.bits, nil)
		got, err := ix.Within(nil, query, math.MaxInt)
		same(t, "Within", got, err, want)
		lists, err := ix.WithinBatch(t.Context(), nil, query, math.MaxInt)
		same(t, "WithinBatch", lists[0], err, want)
	}
}
