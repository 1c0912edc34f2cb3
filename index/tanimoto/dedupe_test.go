package tanimoto_test

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func (s *set) dedupe(least fraction, where func(uint64) bool) (dropped []tanimoto.Pair) {
	kept := newSet(s.bits, 0, 0)
	for row, id := range s.ids {
		if where != nil && !where(id) {
			continue
		}
		if matches := kept.within(s.code(row), least, nil); len(matches) > 0 {
			dropped = append(dropped, tanimoto.Pair{A: matches[0].ID, B: id, Similarity: matches[0].Similarity})
		} else {
			kept.put(id, s.code(row))
		}
	}
	return dropped
}

func TestDedupe(t *testing.T) {
	for _, c := range []struct {
		bits, n int
		density float64
		least   fraction
		where   func(uint64) bool
	}{
		{bits: 8, n: 0, least: fraction{1, 2}},
		{bits: 10, n: 400, density: 0.4, least: fraction{1, 2}},
		{bits: 70, n: 100, density: 0.2, least: fraction{0, 1}},
		{bits: 166, n: 500, density: 0.2, least: fraction{1, 1}, where: func(id uint64) bool { return id%3 != 0 }},
		{bits: 2048, n: 1500, density: 0.025, least: fraction{4, 5}},
	} {
		s := newSet(c.bits, c.n, c.density)
		want := s.dedupe(c.least, c.where)
		backendtest.Each(t, func(t *testing.T) {
			done, total := -1, 0
			opts := tanimoto.Options{Bits: c.bits, Threshold: c.least.float(), Where: c.where, Progress: func(d, n int) { done, total = d, n }}
			got, err := tanimoto.Dedupe(t.Context(), s.codes, s.ids, opts)
			if err != nil || !slices.Equal(got, want) || done != total {
				t.Errorf("%d bits: dropped %d codes, want %d, with the error %v and the progress at %d", c.bits, len(got), len(want), err, done)
			}
		})
	}
}

func TestDedupeRefusesBadInput(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	many := newSet(256, 2000, 0.3).codes
	dedupe := func(ctx context.Context, codes, ids []uint64, opts tanimoto.Options) error {
		_, err := tanimoto.Dedupe(ctx, codes, ids, opts)
		return err
	}
	for i, c := range []struct{ got, want error }{
		{dedupe(t.Context(), nil, nil, tanimoto.Options{}), tanimoto.ErrOptions},
		{dedupe(t.Context(), nil, nil, tanimoto.Options{Bits: 8, Threshold: 2}), tanimoto.ErrOptions},
		{dedupe(t.Context(), []uint64{1}, nil, tanimoto.Options{Bits: 70}), tanimoto.ErrLength},
		{dedupe(t.Context(), []uint64{256}, nil, tanimoto.Options{Bits: 8}), tanimoto.ErrPadding},
		{dedupe(t.Context(), []uint64{1, 1}, []uint64{5, 5}, tanimoto.Options{Bits: 8}), tanimoto.ErrDuplicateID},
		{dedupe(cancelled, []uint64{1}, nil, tanimoto.Options{Bits: 8}), context.Canceled},
		{dedupe(t.Context(), many, nil, tanimoto.Options{Bits: 256, Threshold: 1, MaxMemory: 60_000}), tanimoto.ErrTooLarge},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("case %d: got %v, want %v", i, c.got, c.want)
		}
	}
}

// Half of the codes are variants of two, of which the nearer all match each other.
func TestDedupeAndClustersOfCrowds(t *testing.T) {
	const n = 1000
	least := fraction{7, 10}
	for _, width := range []int{64, 300} {
		s := newSet(width, n, 0.3)
		centres := [][]uint64{s.random(0.4), s.random(0.4)}
		for row := 0; row < n; row += 2 {
			code := s.code(row)
			copy(code, centres[s.rng.IntN(2)])
			for range s.rng.IntN(width / 6) {
				bit := s.rng.IntN(width)
				code[bit/64] ^= 1 << (bit % 64)
			}
		}
		dropped, clusters := s.dedupe(least, nil), clustersOf(s.pairs(least))
		backendtest.Each(t, func(t *testing.T) {
			for workers := 1; workers <= 2; workers++ {
				opts := tanimoto.Options{Bits: width, Threshold: least.float(), Workers: workers}
				if got, err := tanimoto.Dedupe(t.Context(), s.codes, s.ids, opts); err != nil || !slices.Equal(got, dropped) {
					t.Errorf("%d bits: dropped %d codes, want %d, with the error %v", width, len(got), len(dropped), err)
				}
				if got, err := tanimoto.Clusters(t.Context(), s.codes, s.ids, opts); err != nil || !reflect.DeepEqual(got, clusters) {
					t.Errorf("%d bits: got %d clusters, want %d, with the error %v", width, len(got), len(clusters), err)
				}
			}
		})
	}
}

// Every code has dozens of matches, and few have enough for a crowd, so an index does the work.
func TestDedupeOfManyGroups(t *testing.T) {
	const groups, size = 150, 62
	s := newSet(64, groups*size, 0.5)
	for row := range groups * size {
		if code := s.code(row); row < groups {
			copy(code, s.random(0.5))
		} else {
			code[0] = s.code(row % groups)[0] ^ 1<<s.rng.IntN(64) ^ 1<<s.rng.IntN(64) ^ 1<<s.rng.IntN(64)
		}
	}
	least := fraction{3, 4}
	got, err := tanimoto.Dedupe(t.Context(), s.codes, s.ids, tanimoto.Options{Bits: 64, Threshold: least.float()})
	if want := s.dedupe(least, nil); err != nil || !slices.Equal(got, want) {
		t.Errorf("dropped %d codes, want %d, with the error %v", len(got), len(want), err)
	}
}
