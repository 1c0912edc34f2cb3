package index_test

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// dedupe is the naive sequential filter.
func (s *set) dedupe(radius int, where func(uint64) bool) (dropped []index.Pair) {
	kept := newSet(s.bits, 0)
	for row, id := range s.ids {
		if where != nil && !where(id) {
			continue
		}
		if near := kept.within(s.code(row), radius, nil); len(near) > 0 {
			dropped = append(dropped, index.Pair{A: near[0].ID, B: id, Distance: near[0].Distance})
		} else {
			kept.append(id, s.code(row))
		}
	}
	return dropped
}

func TestDedupeIsTheSequentialFilter(t *testing.T) {
	for _, c := range []struct {
		bits, radius, n int
		where           func(uint64) bool
	}{{64, 3, scaled(9000), nil}, {100, 6, scaled(5000), oddID}, {9, 2, 500, nil}, {64, 64, 10, nil}, {64, 0, 0, nil}} {
		s := mixed(c.bits, c.n, c.radius)
		want := s.dedupe(c.radius, c.where)
		backendtest.Each(t, func(t *testing.T) {
			done, total := -1, -1
			opts := index.Options{Bits: c.bits, Radius: c.radius, Where: c.where, Progress: func(d, n int) { done, total = d, n }}
			got, err := index.Dedupe(t.Context(), s.codes, s.ids, opts)
			if err != nil || !slices.Equal(got, want) || done != total || total < 0 {
				t.Errorf("%+v: got %d pairs and %v, at %d of %d; want %d pairs", c, len(got), err, done, total, len(want))
			}
		})
	}
}

// The middle of a chain goes, and so both its ends stay.
func TestDedupeKeepsBothEndsOfAChain(t *testing.T) {
	got, err := index.Dedupe(t.Context(), []uint64{0b0000, 0b0011, 0b1111}, nil, index.Options{Bits: 4, Radius: 2})
	if want := []index.Pair{{A: 0, B: 1, Distance: 2}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestDedupeRefusesBadInput(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, c := range []struct {
		ctx        context.Context
		codes, ids []uint64
		opts       index.Options
		want       error
	}{
		{t.Context(), []uint64{1, 1, 2}, []uint64{4, 5, 5}, index.Options{Bits: 8}, index.ErrDuplicateID},
		{t.Context(), []uint64{1, 2}, []uint64{4}, index.Options{Bits: 8}, index.ErrLength},
		{t.Context(), []uint64{1, 256}, nil, index.Options{Bits: 8}, index.ErrPadding},
		{t.Context(), []uint64{1}, nil, index.Options{Bits: 8, Radius: -1}, index.ErrRadius},
		{t.Context(), []uint64{1}, nil, index.Options{}, index.ErrOptions},
		{cancelled, []uint64{1}, nil, index.Options{Bits: 8}, context.Canceled},
	} {
		if got, err := index.Dedupe(c.ctx, c.codes, c.ids, c.opts); got != nil || !errors.Is(err, c.want) {
			t.Errorf("got %v, %v; want %v", got, err, c.want)
		}
	}
}

// crowded has codes round a few centres, some of which all match each other, amid ordinary ones.
func crowded(bits, n, radius int) *set {
	s := newSet(bits, uint64(n))
	first := s.random()
	centres := [][]uint64{first, s.near(first, radius+radius/2), s.random()}
	return s.fill(n, radius, func() []uint64 {
		switch kind := s.rng.IntN(5); kind {
		case 0, 1:
			return s.near(centres[kind], radius/2)
		case 2:
			return s.near(centres[kind], s.rng.IntN(radius+1))
		}
		return s.random()
	})
}

func TestDedupeAndClustersOfCrowds(t *testing.T) {
	const n = 1200
	for _, c := range []struct{ bits, radius int }{{64, 8}, {256, 31}, {1100, 40}} {
		s := crowded(c.bits, n, c.radius)
		dropped, clusters := s.dedupe(c.radius, nil), components(s.pairsWith(s, c.radius))
		backendtest.Each(t, func(t *testing.T) {
			for _, opts := range []index.Options{{Workers: 1}, {Workers: 3}, {Workers: 2, MaxMemory: 12 * n}} {
				opts.Bits, opts.Radius = c.bits, c.radius
				if got, err := index.Dedupe(t.Context(), s.codes, s.ids, opts); err != nil || !slices.Equal(got, dropped) {
					t.Errorf("%+v: dropped %d codes, want %d, with the error %v", opts, len(got), len(dropped), err)
				}
				if got, err := index.Clusters(t.Context(), s.codes, s.ids, opts); err != nil || !reflect.DeepEqual(got, clusters) {
					t.Errorf("%+v: got %d clusters, want %d, with the error %v", opts, len(got), len(clusters), err)
				}
			}
		})
	}
}

// The pairs are far more than the memory holds, so it takes several joins.
func TestDedupeInLittleMemory(t *testing.T) {
	const n, radius = 3000, 2
	s := mixed(14, n, radius)
	last := 0
	opts := index.Options{Bits: s.bits, Radius: radius, MaxMemory: 12 * n, Progress: func(done, total int) {
		if done < last || done > total {
			t.Errorf("the progress went from %d to %d of %d", last, done, total)
		}
		last = done
	}}
	dropped, err := index.Dedupe(t.Context(), s.codes, s.ids, opts)
	if want := s.dedupe(radius, nil); err != nil || !slices.Equal(dropped, want) {
		t.Fatalf("dropped %d codes, want %d, with the error %v", len(dropped), len(want), err)
	}
	isDropped := map[uint64]bool{}
	for _, p := range dropped {
		isDropped[p.B] = true
	}
	if slices.ContainsFunc(dropped, func(p index.Pair) bool { return isDropped[p.A] }) {
		t.Error("a code was dropped for one that is not kept")
	}
	kept := index.Options{Bits: s.bits, Radius: radius, Where: func(id uint64) bool { return !isDropped[id] }}
	samePairs(t, index.Pairs(t.Context(), s.codes, s.ids, kept), nil)
}

// Their pairs would take 10¹⁰ steps.
func TestDistinctCodesThatAllMatch(t *testing.T) {
	codes := make([]uint64, scaled(150_000))
	for i := range codes {
		codes[i] = uint64(i)
	}
	opts := index.Options{Bits: 64, Radius: 18}
	if got, err := index.Dedupe(t.Context(), codes, nil, opts); err != nil || len(got) != len(codes)-1 {
		t.Errorf("dropped %d codes, with the error %v", len(got), err)
	}
	if got, err := index.Clusters(t.Context(), codes, nil, opts); err != nil || len(got) != 1 || len(got[0]) != len(codes) {
		t.Errorf("got %d clusters, with the error %v", len(got), err)
	}
}

// Every code has dozens of matches in a group that is too small for a crowd, so an index does the work.
func TestDedupeOfManyGroups(t *testing.T) {
	const radius = 8
	s := newSet(64, 1)
	for range 150 {
		centre := s.random()
		for i := range 64 {
			s.add(s.near(centre, []int{3, 3, 3, 3, 4, 4, 4, 6}[i%8]))
		}
	}
	most := func(id uint64) bool { return id%64 != 0 }
	got, err := index.Dedupe(t.Context(), s.codes, s.ids, index.Options{Bits: 64, Radius: radius, Where: most})
	if want := s.dedupe(radius, most); err != nil || !slices.Equal(got, want) {
		t.Errorf("dropped %d codes, want %d, with the error %v", len(got), len(want), err)
	}
}
