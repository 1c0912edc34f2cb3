package index_test

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// grow adds all of s to an empty index.
func (s *set) grow(t testing.TB, opts index.Options) *index.Index {
	t.Helper()
	ix := newSet(s.bits, 0).build(t, opts)
	for row, id := range s.ids {
		must(t, ix.Add(id, s.code(row)))
	}
	return ix
}

// checkMidGrowth adds codes until the tail is full and its successor not yet in place, and runs check
// in that state.
func (s *set) checkMidGrowth(t *testing.T, ix *index.Index, fresh func() []uint64, check func()) {
	t.Helper()
	release, err := ix.StopMidGrowth(func() (id uint64, code []uint64) {
		s.append(s.rng.Uint64(), fresh())
		return s.ids[s.len()-1], s.code(s.len() - 1)
	})
	defer release()
	must(t, err)
	check()
}

func TestAnIndexThatStartsEmptyLivesInItsTable(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		for _, opts := range []index.Options{{Radius: 3}, {Radius: 3, Nearest: 1}} {
			s := mixed(64, 20000, 3)
			ix := s.grow(t, opts)
			usage := settle(ix)
			if usage.Segments != 1 || usage.Recent != 0 || ix.Plan().Scan || ix.FrozenRows() != 0 {
				t.Errorf("%d rows are frozen, under %+v and the plan %v", ix.FrozenRows(), usage, ix.Plan())
			}
			s.usesTables(t, ix, 3)
			s.check(t, ix, 3, scaled(10))
			must(t, ix.Compact(t.Context()))
			if frozen := ix.Usage().Memory; ix.FrozenRows() != s.len() || frozen >= usage.Memory {
				t.Errorf("Compact froze %d rows, and took the memory from %d to %d", ix.FrozenRows(), usage.Memory, frozen)
			}
		}
	})
}

func TestQueriesAcrossEachGrowth(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		s := newSet(90, 1)
		ix := s.build(t, index.Options{Radius: 4})
		for s.len() < scaled(25000) {
			s.checkMidGrowth(t, ix, func() []uint64 { return s.query(40) }, func() { s.check(t, ix, 4, 3) })
			// These changes race with the growth's end.
			for range 20 {
				row := s.rng.IntN(s.len())
				ix.Delete(s.ids[row])
				copy(s.code(row), s.near(s.member(), 2))
				must(t, ix.Put(s.ids[row], s.code(row)))
			}
			settle(ix)
			s.check(t, ix, 4, 3)
		}
		s.checkContents(t, ix)
	})
}

// A batch holds one snapshot, and its filter adds a twin of every code that the batch may find.
func TestQueriesIgnoreLaterRowsOfTheTable(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		s := mixed(64, 15000, 3)
		ix := s.grow(t, index.Options{Radius: 3, Workers: 1})
		settle(ix)
		const queries = 200
		var once sync.Once
		view := ix.Where(func(uint64) bool {
			once.Do(func() {
				for row := range queries {
					must(t, ix.Add(uint64(row), s.code(row)))
				}
			})
			return true
		})
		lists, err := view.WithinBatch(t.Context(), nil, s.codes[:queries], 3)
		for row, got := range lists {
			same(t, "WithinBatch", got, err, s.within(s.code(row), 3, nil))
		}
		if ix.Len() != s.len()+queries {
			t.Error("the filter added nothing")
		}
	})
}

func TestReadersFindEveryCodeThatWasAdded(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		s := newSet(64, 2)
		for range scaled(60000) {
			s.add(s.random())
		}
		ix := newSet(64, 0).build(t, index.Options{Radius: 3})
		var added atomic.Int64
		var wg sync.WaitGroup
		wg.Add(1)
		go func() {
			defer wg.Done()
			for i := 0; added.Load() < int64(s.len()); i++ {
				n := int(added.Load())
				if n == 0 {
					continue
				}
				row := []int{n - 1, i % n}[i%2]
				got, err := ix.Within(nil, []uint64{s.codes[row] ^ 0x8001_0001_0000}, 3)
				if err != nil || !slices.Equal(got, []index.Match{{ID: s.ids[row], Distance: 3}}) {
					t.Errorf("row %d of %d: got %v, %v", row, n, got, err)
					return
				}
			}
		}()
		for row, id := range s.ids {
			if err := ix.Add(id, s.code(row)); err != nil {
				t.Error(err)
			}
			added.Add(1)
		}
		wg.Wait()
	})
}

func TestHostileStreams(t *testing.T) {
	const radius = 3
	n := 8000 + scaled(22000)
	for name, code := range map[string]func(row int, random uint64) uint64{
		"sorted":        func(row int, random uint64) uint64 { return uint64(row)<<48 | random>>16 },
		"counting":      func(row int, _ uint64) uint64 { return uint64(row) },
		"equal":         func(int, uint64) uint64 { return 42 },
		"half equal":    func(row int, random uint64) uint64 { return random * uint64(row%2) },
		"half constant": func(_ int, random uint64) uint64 { return random | 0x5555555555555555 },
		"changing":      func(row int, random uint64) uint64 { return random >> 32 << (2 * row / n * 32) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSet(64, 3)
			for row := range n {
				s.add([]uint64{code(row, s.rng.Uint64())})
			}
			for _, budget := range []int64{0, int64(40 * n)} {
				ix := s.grow(t, index.Options{Radius: radius, MaxMemory: budget})
				if usage := settle(ix); budget > 0 && usage.Memory > budget {
					t.Errorf("%+v is over the budget of %d", usage, budget)
				}
				s.check(t, ix, radius, 3)
				s.addIfNew(t, ix, 0, s.code(0), radius)
			}
		})
	}
}

func TestAddingAllocatesNothing(t *testing.T) {
	s := mixed(64, 14000, 3)
	ix := s.grow(t, index.Options{Radius: 3})
	settle(ix)
	code := make([]uint64, 1)
	id := uint64(0)
	add := func() {
		code[0] = s.rng.Uint64()
		id++
		_, _, err := ix.AddIfNew(id, code, 3)
		must(t, err)
	}
	// The race detector drops a share of a pool's items, so the best of a few runs counts.
	allocations := testing.AllocsPerRun(3, add)
	for range 50 {
		allocations = min(allocations, testing.AllocsPerRun(3, add))
	}
	if allocations > 0 {
		t.Errorf("AddIfNew allocates %v times", allocations)
	}
}
