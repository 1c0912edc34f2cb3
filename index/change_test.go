package index_test

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func settle(ix *index.Index) index.Usage {
	for ix.Usage().Merging {
		time.Sleep(time.Millisecond)
	}
	return ix.Usage()
}

func (s *set) remove(row int) {
	last := s.len() - 1
	copy(s.code(row), s.code(last))
	s.ids[row], s.ids, s.codes = s.ids[last], s.ids[:last], s.codes[:last*s.words]
}

func (s *set) checkContents(t *testing.T, ix *index.Index) {
	t.Helper()
	rows := map[uint64]int{}
	for row, id := range s.ids {
		rows[id] = row
	}
	for id, code := range ix.All() {
		row, ok := rows[id]
		if byID, err := ix.Code(nil, id); !ok || err != nil || !slices.Equal(code, s.code(row)) || !slices.Equal(byID, code) {
			t.Fatalf("id %d has code %x, and by id %x, %v; expected: %v", id, code, byID, err, ok)
		}
		delete(rows, id)
	}
	if len(rows) > 0 {
		t.Fatalf("All left out %d ids", len(rows))
	}
}

func TestRandomOperations(t *testing.T) {
	const radius = 3
	backendtest.Each(t, func(t *testing.T) {
		for seed, f := range []*cover.Family{nil, family(t, cover.Params{Bits: 100, Radius: radius, Parts: 2})} {
			if testing.Short() && f == nil {
				continue // the planner would mostly scan so few codes
			}
			s, path := newSet(100, uint64(seed)), filepath.Join(t.TempDir(), "index")
			ix := s.build(t, index.Options{Radius: radius, Family: f})
			var gone []uint64
			steps := scaled(40000)
			for step := range steps {
				growing, row := step < steps*2/3, s.rng.IntN(s.len()+1)-1
				switch op := s.rng.IntN(20); {
				case row < 0 || op < 2 || (growing && op < 14):
					id := s.rng.Uint64()
					if len(gone) > 0 && op%2 == 0 {
						id, gone = gone[len(gone)-1], gone[:len(gone)-1]
					}
					code := s.query(s.rng.IntN(radius) * 10)
					must(t, ix.Add(id, code))
					s.codes, s.ids = append(s.codes, code...), append(s.ids, id)
				case op < 17:
					if id := s.ids[row]; !ix.Delete(id) || ix.Delete(id) {
						t.Fatalf("step %d: id %d was not deleted exactly once", step, id)
					}
					if _, err := ix.Code(nil, s.ids[row]); !errors.Is(err, index.ErrNotFound) {
						t.Fatalf("step %d: a deleted id gave %v", step, err)
					}
					gone = append(gone, s.ids[row])
					s.remove(row)
				default:
					code := s.near(s.code(row), op-17)
					if err := ix.Add(s.ids[row], code); !errors.Is(err, index.ErrDuplicateID) {
						t.Fatalf("step %d: adding an id again gave %v", step, err)
					}
					must(t, ix.Put(s.ids[row], code))
					copy(s.code(row), code)
				}
				if step%(steps/16) != 0 {
					continue
				}
				s.check(t, ix, radius, 5)
				s.checkContents(t, ix)
				switch step / (steps / 16) {
				case 6:
					must(t, ix.Compact(t.Context()))
				case 9, 11: // the second time onto the file that is open
					must(t, ix.Save(path))
					must(t, ix.Close())
					ix = open(t, path, index.OpenOptions{})
				}
			}
			settle(ix)
			s.check(t, ix, radius, 5)
			s.checkContents(t, ix)
		}
	})
}

func TestGrowsAndShrinks(t *testing.T) {
	const n, budget = 30000, 3 << 19
	s := mixed(64, n, 3)
	ix := newSet(64, 0).build(t, index.Options{Radius: 3, MaxMemory: budget})
	for row, id := range s.ids {
		must(t, ix.Add(id, s.code(row)))
	}
	full := settle(ix)
	if ix.Plan().Tables == 0 || full.Segments > 4 || full.Recent > n/10 || full.Memory > budget {
		t.Errorf("the grown index has %+v, and the plan %v", full, ix.Plan())
	}
	s.check(t, ix, 3, scaled(10))
	for s.len() > n/100 {
		ix.Delete(s.ids[0])
		s.remove(0)
	}
	if shrunk := settle(ix); shrunk.Memory > full.Memory/10 || shrunk.Deleted > 1000 {
		t.Errorf("with 99%% deleted, usage went from %+v to %+v", full, shrunk)
	}
	s.check(t, ix, 3, 10)
	for _, id := range s.ids {
		ix.Delete(id)
	}
	must(t, ix.Compact(t.Context()))
	newSet(64, 0).check(t, ix, 3, 1)
}

func TestDeletionsAlone(t *testing.T) {
	s := mixed(64, 300, 3)
	ix := s.build(t, index.Options{Radius: 3})
	for row := range 100 {
		ix.Delete(s.ids[row])
		s.remove(row)
	}
	s.check(t, ix, 20, 20)
}

func TestAnIndexOutgrowsItsFamily(t *testing.T) {
	const budget = 1 << 18
	s := mixed(64, 3000, 4)
	ix := newSet(64, 0).build(t, index.Options{Radius: 4, MaxMemory: budget, Family: family(t, cover.Params{Bits: 64, Radius: 4})})
	for row, id := range s.ids {
		must(t, ix.Add(id, s.code(row)))
	}
	must(t, ix.Compact(t.Context()))
	if plan := ix.Plan(); plan.Memory > budget {
		t.Errorf("the plan is %v", plan)
	}
	s.check(t, ix, 4, 3)
}

func TestAllSeesOneMoment(t *testing.T) {
	s := mixed(64, 3000, 3)
	ix := s.build(t, index.Options{Radius: 3})
	seen := 0
	for id, code := range ix.All() {
		if seen++; !slices.Equal(code, s.code(slices.Index(s.ids, id))) {
			t.Fatalf("id %d has a later code", id)
		}
		ix.Delete(s.ids[seen-1])
		must(t, ix.Put(s.ids[seen%s.len()], []uint64{7}))
	}
	if seen != s.len() {
		t.Errorf("saw %d ids of %d", seen, s.len())
	}
}

func TestCancelledCompactLosesNothing(t *testing.T) {
	s := mixed(64, 20000, 3)
	ix := s.build(t, index.Options{Radius: 3})
	must(t, ix.Put(s.ids[0], s.code(0))) // so that the ids need sorting
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for range 10 { // it may or may not get as far as claiming the pieces
		if err := ix.Compact(ctx); !errors.Is(err, context.Canceled) {
			t.Fatalf("got %v", err)
		}
	}
	settle(ix)
	s.check(t, ix, 3, 3)
}

// One writer adds ids in order, deletes the odd ones, and keeps moving one id
// between two codes. Readers check each answer against what had returned before.
func TestQueriesBesideChanges(t *testing.T) {
	const moving = 1 << 40
	s, path := newSet(64, 1), filepath.Join(t.TempDir(), "index")
	n, home := scaled(20000), s.random()[0]
	codes := make([]uint64, n)
	for i := range codes {
		codes[i] = s.random()[0]
	}
	first := s.build(t, index.Options{Radius: 3})
	must(t, errors.Join(first.Add(moving, []uint64{home}), first.Save(path)))
	ix := open(t, path, index.OpenOptions{})

	var added, deleted atomic.Int64 // ids below these have been dealt with
	var wg sync.WaitGroup
	loop := func(body func(i int)) {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for i := 0; added.Load() < int64(n) && !t.Failed(); i++ {
				body(i)
			}
		}()
	}
	checkID := func(ix *index.Index, id, added, deleted int) {
		got, err := ix.Within(nil, []uint64{codes[id] ^ 0b10101}, 3)
		there := slices.Equal(got, []index.Match{{ID: uint64(id), Distance: 3}})
		if err != nil || (id < added && id%2 == 0 && !there) || (id < deleted && id%2 == 1 && len(got) > 0) {
			t.Errorf("id %d, after %d adds and deletes up to %d: got %v, %v", id, added, deleted, got, err)
		}
	}
	for range 2 {
		loop(func(i int) {
			a, d := int(added.Load()), int(deleted.Load())
			for _, id := range []int{max(a-1, 0), max(d-1, 0), i % (a + 1) % n} {
				checkID(ix, id, a, d)
			}
			if got, err := ix.Nearest(nil, []uint64{home}, 2); err != nil || got[0].ID != moving || (len(got) > 1 && got[1].ID == moving) {
				t.Errorf("the moving id is not there once: %v, %v", got, err)
			}
		})
	}
	loop(func(int) {
		a, d := int(added.Load()), int(deleted.Load())
		err := ix.Save(path)
		saved, openErr := index.Open(path)
		if err != nil || openErr != nil {
			t.Errorf("saving: %v; opening: %v", err, openErr)
			return
		}
		checkID(saved, max(a-1, 0), a, d)
		checkID(saved, max(d-1, 0), a, d)
		_ = saved.Close()
		time.Sleep(20 * time.Millisecond) // lets background merges run too
	})
	for id := range n {
		err := errors.Join(ix.Add(uint64(id), codes[id:id+1]), ix.Put(moving, []uint64{home ^ uint64(id%2)}))
		if old := id / 2; id%4 == 3 {
			if !ix.Delete(uint64(old)) || err != nil {
				t.Errorf("deleting %d failed, or %v", old, err)
			}
			deleted.Store(int64(old + 1))
		}
		added.Store(int64(id + 1))
	}
	wg.Wait()
	if want := n - n/4 + 1; ix.Len() != want {
		t.Errorf("Len is %d, want %d", ix.Len(), want)
	}
}
