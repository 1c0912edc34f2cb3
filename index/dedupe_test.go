package index_test

import (
	"context"
	"errors"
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
			if err != nil || !slices.Equal(got, want) || done != c.n || total != c.n {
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
