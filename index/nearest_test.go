package index_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/override"
)

func rareID(id uint64) bool { return id%61 == 0 }

// checkNearest compares single queries and batches of several sizes with the reference, for
// queries at any distance and under each kind of filter.
func (s *set) checkNearest(t *testing.T, ix *index.Index, k, queries int) {
	t.Helper()
	var batch []uint64
	for range queries {
		batch = append(batch, s.query(s.rng.IntN(1+s.bits/4))...)
	}
	for _, keep := range []func(uint64) bool{nil, oddID, rareID, func(uint64) bool { return false }} {
		view := ix.Where(keep)
		lists, err := view.NearestBatch(t.Context(), nil, batch, k)
		must(t, err)
		for i, query := range slices.Collect(slices.Chunk(batch, s.words)) {
			want := s.nearest(query, k, keep)
			same(t, "NearestBatch", lists[i], nil, want)
			got, err := view.Nearest(nil, query, k)
			same(t, "Nearest", got, err, want)
			if i < 2 {
				one, err := view.NearestBatch(t.Context(), nil, query, k)
				same(t, "a batch of one", one[0], err, want)
			}
		}
	}
}

// change deletes some codes, and adds copies and near codes under ids that are out of order.
func (s *set) change(t *testing.T, ix *index.Index, n int) {
	for i := range uint64(n) {
		row, id, code := s.rng.IntN(s.len()), (i+1)*0xd1342543de82ef95, s.near(s.member(), s.rng.IntN(3))
		ix.Delete(s.ids[row])
		s.remove(row)
		must(t, ix.Add(id, code))
		s.codes, s.ids = append(s.codes, code...), append(s.ids, id)
	}
}

func buildWith(t *testing.T, s *set, tables *override.Tables, opts index.Options) *index.Index {
	opts.Bits = s.bits
	ix, err := index.Build(override.With(t.Context(), tables), s.codes, s.ids, opts)
	must(t, err)
	closeLater(t, ix)
	return ix
}

// Narrow codes have many ties, and their far neighbours are within reach of few probes.
func TestNearestOnEveryKindOfTable(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(3, 4))
		for i := range scaled(30) {
			tables, radius := randomTables(rng, i%2 == 0)
			s := mixed([]int{20, 32, 64, 130}[i%4], 300+rng.IntN(3000), radius)
			k := []int{1, 2, 7, 40}[rng.IntN(4)]
			ix := buildWith(t, s, tables, index.Options{Radius: radius, Nearest: k * (i % 3)})
			s.checkNearest(t, ix, k, 10)
		}
	})
}

func TestScansOfPlanes(t *testing.T) {
	for _, c := range []struct{ bits, n int }{{1, 3}, {65, 40000}, {256, 3000}, {881, 1100}, {9000, 150}} {
		t.Run(fmt.Sprint(c.bits), func(t *testing.T) {
			backendtest.Each(t, func(t *testing.T) {
				s := mixed(c.bits, scaled(c.n), 2)
				ix := buildWith(t, s, &override.Tables{Planes: true}, index.Options{})
				if plan := ix.Plan(); !plan.Planes || !plan.Scan {
					t.Fatalf("the plan is %v", plan)
				}
				for _, radius := range []int{c.bits / 4, c.bits / 2} { // the second has too many matches for them
					s.checkBatch(t, ix, radius, 2)
				}
				s.checkNearest(t, ix, 3, 3)
				s.change(t, ix, s.len()/20)
				s.checkNearest(t, ix, 1+s.len()/10, 2)
			})
		})
	}
}

// Every code ties, so the planes give up, and the first ids must still win.
func TestPlanesOfEqualCodes(t *testing.T) {
	s := newSet(200, 1)
	code := s.random()
	for range 9000 {
		s.add(code)
	}
	s.checkNearest(t, buildWith(t, s, &override.Tables{Planes: true}, index.Options{}), 5, 3)
}

func TestNearestIsPlannedFromASample(t *testing.T) {
	if testing.Short() {
		t.Skip("needs sets that outgrow a cache")
	}
	for _, c := range []struct {
		bits, n        int
		tables, planes bool
	}{{40, 200_000, true, false}, {128, 20_000, false, false}, {2048, 20_000, false, true}, {8192, 1500, false, false}} {
		s, opts := newSet(c.bits, 1), index.Options{Bits: c.bits, Nearest: 3}
		for s.len() < c.n {
			s.add(s.random())
		}
		ix := s.build(t, opts)
		plan, err := index.NewPlan(t.Context(), s.codes, s.ids, opts)
		if err != nil || plan.Scan == c.tables || plan.Planes != c.planes || !reflect.DeepEqual(plan, ix.Plan()) {
			t.Errorf("%d bits: planned %v (%v), and built %v", c.bits, plan, err, ix.Plan())
		}
		read, err := index.Read(bytes.NewReader(bytesOf(t, ix)))
		if must(t, err); read.Options().Nearest != 3 || !reflect.DeepEqual(read.Plan(), plan) {
			t.Errorf("%d bits: the file has %+v and %v", c.bits, read.Options(), read.Plan())
		}
		s.checkNearest(t, read, 3, 2)
		s.change(t, read, 50)
		if must(t, read.Compact(t.Context())); read.Plan().Scan == c.tables || read.Plan().Planes != c.planes {
			t.Errorf("%d bits: compacted to %v", c.bits, read.Plan())
		}
		opts.MaxMemory = int64(c.n * (8*s.words + 20))
		if plan, err := index.NewPlan(t.Context(), s.codes, s.ids, opts); err != nil || plan.Memory > opts.MaxMemory {
			t.Errorf("%d bits: planned %v (%v) on %d bytes", c.bits, plan, err, opts.MaxMemory)
		}
	}
}

func TestNearestAfterChanges(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		s := mixed(24, scaled(20000), 2)
		ix := s.build(t, index.Options{Nearest: 4})
		s.change(t, ix, scaled(2500))
		s.checkNearest(t, ix, 4, scaled(70))
	})
}

func TestFewQueriesSplitTheirScans(t *testing.T) {
	s := mixed(1024, 50_000, 3)
	for _, planes := range []bool{false, true} {
		ix := buildWith(t, s, &override.Tables{Planes: planes}, index.Options{Workers: 3})
		for _, radius := range []int{450, 512} {
			s.checkBatch(t, ix, radius, 2)
		}
		for _, k := range []int{5, 3000} {
			s.checkNearest(t, ix, k, 1)
		}
	}
}

func TestAStrictFilterIsAskedOnceAnID(t *testing.T) {
	s := mixed(256, 20000, 3)
	ix, queries := s.build(t, index.Options{Radius: 256, Workers: 2}), s.codes[:200*s.words]
	var calls atomic.Int64
	lists, err := ix.Where(func(id uint64) bool { calls.Add(1); return rareID(id) }).NearestBatch(t.Context(), nil, queries, 10)
	same(t, "the last query", lists[199], err, s.nearest(s.code(199), 10, rareID))
	if calls.Load() > 21000 {
		t.Errorf("the filter had %d calls", calls.Load())
	}
}

// Only the last of the shares has so many matches that it gives up on the planes.
func TestOneShareOfASplitScanGivesUp(t *testing.T) {
	s, dense := newSet(1024, 1), slices.Repeat([]uint64{0xffffffff}, 16)
	for s.len() < 40_000 {
		if s.len()%4 == 0 {
			s.add(s.near(dense, 1))
		} else {
			s.add(s.near(make([]uint64, 16), 3))
		}
	}
	ix := buildWith(t, s, &override.Tables{Planes: true}, index.Options{Workers: 2})
	lists, err := ix.WithinBatch(t.Context(), nil, dense, 1)
	same(t, "WithinBatch", lists[0], err, s.within(dense, 1, nil))
	lists, err = ix.NearestBatch(t.Context(), nil, dense, 3)
	same(t, "NearestBatch", lists[0], err, s.nearest(dense, 3, nil))
}

// Added codes wait in order of arrival, and here the last to arrive has the least id.
func TestTiesAmongAddedCodesGoToTheLeastID(t *testing.T) {
	s := newSet(64, 1)
	ix, code := s.build(t, index.Options{}), s.random()
	for id := uint64(20); id > 0; id-- {
		must(t, ix.Add(id, code))
		s.codes, s.ids = append(s.codes, code...), append(s.ids, id)
	}
	s.checkNearest(t, ix, 3, 2)
}

// A large batch scans a copy of the codes that a strict filter keeps in the first segment.
func TestAStrictFilterSeesChanges(t *testing.T) {
	s := mixed(256, 3000, 3)
	ix := s.build(t, index.Options{Radius: 256})
	for row := s.len() - 1; row >= 0; row-- {
		if rareID(s.ids[row]) && row%2 == 0 {
			ix.Delete(s.ids[row])
			s.remove(row)
		}
	}
	for i := range uint64(20) {
		id, code := 61*i, s.random()
		must(t, ix.Add(id, code))
		s.codes, s.ids = append(s.codes, code...), append(s.ids, id)
	}
	s.checkNearest(t, ix, 10, 20)
}

// The tables give up on so many refused copies, and a scan must then find the one id that is kept.
func TestOneIDIsFoundBehindManyCopies(t *testing.T) {
	const radius, near = 4, 30
	s := newSet(64, 1)
	code := s.random()
	for range near {
		s.add(s.near(code, radius))
	}
	s.add(s.near(code, 1)) // which would end the search, were the copies passed over
	for s.len() < 20_000 {
		s.add(code)
	}
	ix := s.build(t, index.Options{Radius: radius, Family: family(t, cover.Params{Bits: 64, Radius: radius})})
	for _, wanted := range s.ids[:near] {
		keep := func(id uint64) bool { return id == wanted }
		match, _, err := ix.Where(keep).Any(code, radius, 1)
		same(t, "Any", []index.Match{match}, err, s.within(code, radius, keep))
	}
	lastCopy := slices.Max(s.ids[near+1:])
	got, err := ix.Where(func(id uint64) bool { return id == lastCopy || id == s.ids[near] }).Nearest(nil, code, 1)
	same(t, "Nearest", got, err, []index.Match{{ID: lastCopy}})
}
