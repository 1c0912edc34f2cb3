package tanimoto_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// put gives an id a code, in the reference alone.
func (s *set) put(id uint64, code []uint64) {
	if row := slices.Index(s.ids, id); row >= 0 {
		copy(s.code(row), code)
		return
	}
	s.codes = append(s.codes, code...)
	s.ids = append(s.ids, id)
}

// remove deletes an id from the reference alone.
func (s *set) remove(id uint64) {
	row, last := slices.Index(s.ids, id), len(s.ids)-1
	s.ids[row] = s.ids[last]
	copy(s.code(row), s.code(last))
	s.ids = s.ids[:last]
	s.codes = s.codes[:last*s.words]
}

// change makes random changes to an index and to its reference. New ids are in no order.
func (s *set) change(t *testing.T, ix *tanimoto.Index, changes int, density float64) {
	t.Helper()
	for range changes {
		code := s.draw(density)
		switch action := s.rng.IntN(10); {
		case action < 8 || len(s.ids) == 0:
			id := s.rng.Uint64()
			must(t, ix.Add(id, code))
			s.codes = append(s.codes, code...)
			s.ids = append(s.ids, id)
		case action == 8:
			row := s.rng.IntN(len(s.ids))
			must(t, ix.Put(s.ids[row], code))
			copy(s.code(row), code)
		default:
			id := s.ids[s.rng.IntN(len(s.ids))]
			if !ix.Delete(id) {
				t.Fatalf("id %d was not there to delete", id)
			}
			s.remove(id)
		}
	}
}

// checkAddIfNew offers a code to an index and to its reference.
func (s *set) checkAddIfNew(t *testing.T, ix *tanimoto.Index, code []uint64, least fraction) {
	t.Helper()
	id := s.rng.Uint64()
	matches := s.within(code, least, nil)
	isNew := len(matches) == 0
	if isNew {
		s.put(id, code)
		matches = []tanimoto.Match{{ID: id, Similarity: similarity(code, code).float()}}
	}
	got, added, err := ix.AddIfNew(id, code, least.float())
	if err != nil || added != isNew || got != matches[0] {
		t.Fatalf("AddIfNew at %v returned %+v, %v, %v; want %+v, %v", least, got, added, err, matches[0], isNew)
	}
}

// Narrow codes have many ties, within a piece and between pieces.
func TestQueriesOnAChangedIndex(t *testing.T) {
	for _, c := range []struct {
		bits, built, changes int
		density              float64
		segments             int // that the index must come to have, beside its tail
	}{
		{bits: 6, built: 700, changes: 400, density: 0.5, segments: 1},
		{bits: 166, built: 0, changes: 300, density: 0.3, segments: 1},
		{bits: 881, built: 100, changes: 150, density: 0.45, segments: 1},
		{bits: 2048, built: 2500, changes: 400, density: 0.025, segments: 2},
		{bits: 2000, built: 0, changes: 600, density: 0.002, segments: 1},
	} {
		t.Run(fmt.Sprint(c.bits), func(t *testing.T) {
			backendtest.Each(t, func(t *testing.T) {
				s := newSet(c.bits, c.built, c.density)
				ix := s.build(t, tanimoto.Options{})
				check := func(ix *tanimoto.Index) {
					s.checkContents(t, ix)
					s.check(t, ix, slices.Concat(s.draw(c.density), s.code(len(s.ids)-1), s.random(0)))
				}
				segments := 0
				for range 3 {
					s.change(t, ix, c.changes, c.density)
					if !testing.Short() {
						check(ix) // perhaps during a merge
					}
					if usage := ix.Settle(); usage.Recent > 0 && usage.Deleted > 0 {
						segments = max(segments, usage.Segments)
					}
					for _, least := range []fraction{{0, 1}, {1, 3}, {7, 10}, {1, 1}} {
						s.checkAddIfNew(t, ix, s.draw(c.density), least)
						s.checkAddIfNew(t, ix, s.random(c.density), least)
						s.checkAddIfNew(t, ix, s.random(0), least)
					}
					check(ix)
				}
				if segments < c.segments {
					t.Errorf("no check met more than %d segments beside a tail and deletions, want %d", segments, c.segments)
				}

				path := filepath.Join(t.TempDir(), "index")
				must(t, ix.Save(path))
				must(t, ix.Close())
				opened, err := tanimoto.Open(path)
				must(t, err)
				t.Cleanup(opened.Discard)
				s.change(t, opened, 50, c.density)
				check(opened)
				must(t, opened.Close())
			})
		})
	}
}

// The newer a copy, the lower its id, so each piece has better matches than the one before.
func TestTiesBetweenPiecesGoByID(t *testing.T) {
	const built, added = 3000, 900
	s := newSet(2048, 0, 0)
	code := s.random(0.02)
	for i := range uint64(built) {
		s.put(10_000+i, code)
	}
	ix := s.build(t, tanimoto.Options{})
	for i := range uint64(added) {
		must(t, ix.Add(9_999-i, code))
		s.put(9_999-i, code)
		ix.Settle()
	}
	if usage := ix.Settle(); usage.Segments < 2 || usage.Recent == 0 {
		t.Fatalf("the index is too tidy for this test: %+v", usage)
	}
	s.check(t, ix, code)
	s.checkAddIfNew(t, ix, code, fraction{1, 1})
}

func TestCompactLeavesWhatBuildMakes(t *testing.T) {
	s := newSet(2048, 1000, 0.025)
	ix := s.build(t, tanimoto.Options{})
	before := ix.Memory()
	s.change(t, ix, 300, 0.025)
	if ix.Memory() <= before {
		t.Errorf("it holds %d bytes with more codes, and held %d", ix.Memory(), before)
	}
	for _, row := range []int{0, 700, len(s.ids) - 1} {
		if code, err := ix.Row(s.ids[row]); err != nil || !slices.Equal(code, s.code(row)) {
			t.Errorf("id %d has another code, with the error %v", s.ids[row], err)
		}
	}
	must(t, ix.Compact(t.Context()))
	if !slices.Equal(bytesOf(t, ix), bytesOf(t, s.build(t, tanimoto.Options{}))) {
		t.Error("its file differs from that of a built index")
	}
	if usage := ix.Settle(); usage.Segments != 1 || usage.Recent != 0 || usage.Deleted != 0 {
		t.Errorf("got %+v", usage)
	}
}

func TestQueriesOnAChangedIndexAppendAndAllocateNothing(t *testing.T) {
	s := newSet(2048, 2500, 0.025)
	ix := s.build(t, tanimoto.Options{})
	s.change(t, ix, 700, 0.025)
	ix.Settle()
	s.change(t, ix, 50, 0.025)
	ix.Settle()
	dst := make([]tanimoto.Match, 1, 4000)
	got, err := ix.Nearest(dst, s.code(5), 10)
	same(t, "Nearest", got, err, append([]tanimoto.Match{{}}, s.within(s.code(5), fraction{0, 1}, nil)[:10]...))
	// The race detector drops a share of a pool's items, so the best of a few runs counts.
	least := math.Inf(1)
	for range 20 {
		least = min(least, testing.AllocsPerRun(1, func() {
			_, _ = ix.Within(dst, s.code(5), 0.01)
			_, _ = ix.Where(func(id uint64) bool { return id%2 == 0 }).Nearest(dst, s.code(5), 10)
			_, _, _ = ix.AddIfNew(1, s.code(5), 0)
		}))
	}
	if least != 0 {
		t.Errorf("queries allocate %v times", least)
	}
}

// A writer keeps replacing each code by itself, which moves it through the tail and the merges.
func TestQueriesBesideChangesSeeEachIDOnce(t *testing.T) {
	s := newSet(2048, 1200, 0.025)
	ix := s.build(t, tanimoto.Options{})
	query := s.code(3)
	want := s.within(query, fraction{0, 1}, nil)
	ctx, stop := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	defer writer.Wait()
	defer stop()
	writer.Add(1)
	go func() {
		defer writer.Done()
		defer stop()
		for i := 0; i < 5000 && ctx.Err() == nil; i++ {
			row := i % len(s.ids)
			if err := ix.Put(s.ids[row], s.code(row)); err != nil {
				t.Error(err)
			}
		}
	}()
	for last := false; !last; {
		last = ctx.Err() != nil
		got, err := ix.Nearest(nil, query, 20)
		same(t, "Nearest", got, err, want[:20])
		lists, err := ix.WithinBatch(t.Context(), nil, slices.Concat(query, query), 0)
		must(t, err)
		same(t, "WithinBatch", lists[1], nil, want)
	}
}

func TestBadChanges(t *testing.T) {
	s := newSet(70, 5, 0.5)
	ix, closed := s.build(t, tanimoto.Options{}), s.build(t, tanimoto.Options{})
	must(t, closed.Close())
	good, short, padded := []uint64{0, 63}, []uint64{0}, []uint64{0, 64}
	offer := func(ix *tanimoto.Index, id uint64, code []uint64, threshold float64) error {
		match, added, err := ix.AddIfNew(id, code, threshold)
		if added || match != (tanimoto.Match{}) {
			return nil
		}
		return err
	}
	for i, c := range []struct{ got, want error }{
		{ix.Add(1, short), tanimoto.ErrLength},
		{ix.Add(1, padded), tanimoto.ErrPadding},
		{ix.Add(s.ids[0], good), tanimoto.ErrDuplicateID},
		{ix.Put(1, short), tanimoto.ErrLength},
		{ix.Put(1, padded), tanimoto.ErrPadding},
		{offer(ix, 1, short, 1), tanimoto.ErrLength},
		{offer(ix, 1, padded, 1), tanimoto.ErrPadding},
		{offer(ix, 1, good, 1.01), tanimoto.ErrOptions},
		{offer(ix, 1, good, math.NaN()), tanimoto.ErrOptions},
		{offer(ix, s.ids[0], good, 1), tanimoto.ErrDuplicateID},
		{offer(closed, 1, good, 1), tanimoto.ErrClosed},
		{ix.Sync(), tanimoto.ErrOptions},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("case %d: got %v, want %v", i, c.got, c.want)
		}
	}
	s.checkContents(t, ix)
}
