package index_test

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func (s *set) append(id uint64, code []uint64) {
	s.codes = append(s.codes, code...)
	s.ids = append(s.ids, id)
}

// addIfNew makes the same call of the index and of the reference, and compares them.
func (s *set) addIfNew(t testing.TB, ix *index.Index, id uint64, code []uint64, radius int) {
	t.Helper()
	near := s.within(code, radius, nil)
	want := index.Match{ID: id}
	if len(near) > 0 {
		want = near[0]
	} else {
		s.append(id, code)
	}
	got, added, err := ix.AddIfNew(id, code, radius)
	if err != nil || got != want || added != (len(near) == 0) {
		t.Fatalf("with %d codes: got %v, %v, %v; want %v of %d matches", s.len(), got, added, err, want, len(near))
	}
}

// Plain adds leave equal and near codes behind, so there are ties to break.
func TestAddIfNewIsTheSequentialFilter(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		for name, c := range map[string]struct {
			opts  index.Options
			built int
			id    func(step uint64) uint64
		}{
			"ascending ids": {index.Options{Bits: 64, Radius: 3}, 0, func(step uint64) uint64 { return step }},
			"scattered ids": {index.Options{Bits: 70, Radius: 2}, 0, func(step uint64) uint64 { return step * 0x2545f4914f6cdd1d }},
			"after Build":   {index.Options{Bits: 64, Radius: 3}, 2000, func(step uint64) uint64 { return 1e9 - step }},
			"a family":      {index.Options{Bits: 64, Radius: 4, Family: family(t, cover.Params{Bits: 64, Radius: 4, Parts: 2})}, 0, func(step uint64) uint64 { return step }},
		} {
			t.Run(name, func(t *testing.T) {
				radius := c.opts.Radius
				s := mixed(c.opts.Bits, c.built, radius)
				ix := s.build(t, c.opts)
				for step := range uint64(2000 + scaled(5000)) {
					switch op := s.rng.IntN(100); {
					case op < 50 || s.len() == 0:
						s.addIfNew(t, ix, c.id(step), s.random(), radius)
					case op < 75:
						s.addIfNew(t, ix, c.id(step), s.query(radius), radius+op%3-1)
					case op < 94:
						code := s.near(s.member(), op%3)
						must(t, ix.Add(c.id(step), code))
						s.append(c.id(step), code)
					case op < 97:
						row := s.rng.IntN(s.len())
						ix.Delete(s.ids[row])
						s.remove(row)
					case step > 2000: // until then, ascending ids keep ascending
						row := s.rng.IntN(s.len())
						copy(s.code(row), s.query(radius))
						must(t, ix.Put(s.ids[row], s.code(row)))
					}
				}
				s.check(t, ix, radius, 5)
				s.checkContents(t, ix)
			})
		}
	})
}

func TestAddIfNewErrors(t *testing.T) {
	ix := newSet(8, 0).build(t, index.Options{Radius: 1})
	must(t, ix.Add(7, []uint64{0}))
	for _, c := range []struct {
		id     uint64
		code   []uint64
		radius int
		want   error
	}{
		{7, []uint64{0xff}, 1, index.ErrDuplicateID},
		{8, []uint64{0xff, 0}, 1, index.ErrLength},
		{8, []uint64{0x100}, 1, index.ErrPadding},
		{8, []uint64{0xff}, -1, index.ErrRadius},
	} {
		if _, added, err := ix.AddIfNew(c.id, c.code, c.radius); added || !errors.Is(err, c.want) || ix.Len() != 1 {
			t.Errorf("%+v: got %v, %v", c, added, err)
		}
	}
	// A call that is sent again finds its own code.
	if match, added, err := ix.AddIfNew(7, []uint64{0}, 1<<30); match != (index.Match{ID: 7}) || added || err != nil {
		t.Errorf("the same call again gave %v, %v, %v", match, added, err)
	}
	must(t, ix.Close())
	if _, _, err := ix.AddIfNew(9, []uint64{0xff}, 1); !errors.Is(err, index.ErrClosed) {
		t.Errorf("a closed index gave %v", err)
	}
}

// Each goroutine brings its own member of every group, and exactly one member may stay.
func TestAddIfNewIsAtomic(t *testing.T) {
	const writers, radius = 4, 3
	groups := scaled(15000)
	s := newSet(64, 1)
	for range groups {
		s.add(s.random())
	}
	durable, err := index.OpenDurableOften(t.TempDir(), index.Options{Bits: 64, Radius: radius})
	must(t, err)
	closeLater(t, durable)
	for _, ix := range []*index.Index{newSet(64, 0).build(t, index.Options{Radius: radius}), durable} {
		winners := make([][writers]uint64, groups)
		var additions atomic.Int64
		var wg sync.WaitGroup
		for writer := range writers {
			wg.Add(1)
			go func() {
				defer wg.Done()
				for group := range groups {
					code := []uint64{s.codes[group] ^ 1<<writer}
					match, added, err := ix.AddIfNew(uint64(group*writers+writer), code, radius)
					seen, _ := ix.Within(nil, code, radius)
					if err != nil || !slices.Equal(seen, []index.Match{match}) {
						t.Errorf("group %d: got %v, %v, and then a query found %v", group, match, err, seen)
						return
					}
					winners[group][writer] = match.ID
					if added {
						additions.Add(1)
					}
				}
			}()
		}
		wg.Wait()
		for group, ids := range winners {
			if slices.Min(ids[:]) != slices.Max(ids[:]) || ids[0]/writers != uint64(group) {
				t.Fatalf("group %d is known by the ids %v", group, ids)
			}
		}
		if ix.Len() != groups || additions.Load() != int64(groups) {
			t.Errorf("%d additions left %d codes of %d groups", additions.Load(), ix.Len(), groups)
		}
	}
}

// A child goes through a stream and prints each answer. It is killed, and the next goes on from the first call
// that was not answered. All together must answer as the naive filter does.
func TestAddIfNewSurvivesKills(t *testing.T) {
	const variable, radius = "ADDIFNEW_TEST_FOLDER", 3
	if testing.Short() {
		t.Skip("an emulated test cannot start itself")
	}
	stream := mixed(64, 12000, radius)
	if dir := os.Getenv(variable); dir != "" {
		ix, err := index.OpenDurableOften(dir, index.Options{Bits: 64, Radius: radius})
		must(t, err)
		from, err := strconv.Atoi(os.Getenv(variable + "_FROM"))
		must(t, err)
		for row := from; row < stream.len(); row++ {
			match, _, err := ix.AddIfNew(stream.ids[row], stream.code(row), radius)
			must(t, err)
			fmt.Println(match.ID)
		}
		os.Exit(3) // without Close
	}
	standsFor := map[uint64]uint64{}
	for _, pair := range stream.dedupe(radius, nil) {
		standsFor[pair.B] = pair.A
	}
	dir, kept := t.TempDir(), newSet(64, 0)
	for row := 0; row < stream.len(); {
		child := exec.Command(os.Args[0], "-test.run=^TestAddIfNewSurvivesKills$")
		child.Env = append(os.Environ(), variable+"="+dir, fmt.Sprint(variable, "_FROM=", row))
		out, err := child.StdoutPipe()
		must(t, errors.Join(err, child.Start()))
		t.Cleanup(func() { _ = child.Process.Kill() })
		first, killAt := row, row+stream.rng.IntN(1500)
		for lines := bufio.NewScanner(out); lines.Scan(); row++ {
			want, dropped := standsFor[stream.ids[row]]
			if !dropped {
				want = stream.ids[row]
				kept.append(want, stream.code(row))
			}
			if lines.Text() != fmt.Sprint(want) {
				t.Fatalf("row %d: the child said %q, want %d", row, lines.Text(), want)
			}
			if row == killAt {
				_ = child.Process.Kill() // it may have ended
			}
		}
		if err := child.Wait(); row == first {
			t.Fatalf("the child answered nothing: %v", err)
		}
	}
	kept.checkContents(t, openDurable(t, dir, index.Options{}))
}
