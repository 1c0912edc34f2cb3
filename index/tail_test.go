package index_test

import (
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
)

// These tests are about when the tail keeps its tables, and when it is frozen.

func uniform64(n int) *set {
	s := newSet(64, uint64(n))
	for range n {
		s.add(s.random())
	}
	return s
}

// readsFew fails unless a query, once the index is at rest, compares at most a tenth of the codes.
func readsFew(t *testing.T, ix *index.Index, query []uint64, radius int) {
	t.Helper()
	settle(ix)
	stats, err := ix.Explain(query, radius)
	if err != nil || stats.Candidates+stats.Scanned > ix.Len()/10 {
		t.Errorf("among %d codes, a query did %+v, %v", ix.Len(), stats, err)
	}
}

func TestNearestBreaksTiesByIDInTheTail(t *testing.T) {
	s := uniform64(15000)
	const tied = 100
	for row := range tied {
		for range 3 {
			s.add(s.code(row))
		}
	}
	ix := s.grow(t, index.Options{Radius: 3})
	settle(ix)
	for row := range tied {
		got, err := ix.Nearest(nil, s.code(row), 2)
		same(t, "Nearest", got, err, s.nearest(s.code(row), 2, nil))
	}
	if ix.FrozenRows() > 0 {
		t.Error("a few copies have frozen the tail")
	}
}

func TestManyCopiesFreezeTheTail(t *testing.T) {
	distinct, s := uniform64(200), newSet(64, 1)
	for range 20000 {
		s.add(distinct.member())
	}
	ix := s.grow(t, index.Options{Radius: 3})
	settle(ix)
	if ix.FrozenRows() < s.len()*3/4 {
		t.Errorf("only %d rows are frozen", ix.FrozenRows())
	}
	s.check(t, ix, 3, 3)
}

func TestReplacingOneIDLeavesFewCandidates(t *testing.T) {
	s := uniform64(60000)
	ix := s.grow(t, index.Options{Radius: 3})
	for range 12000 {
		must(t, ix.Put(s.ids[0], s.code(0)))
	}
	readsFew(t, ix, s.code(0), 3)
}

// The plan is for codes that vary in their low half, and the later ones vary in their high half.
func TestCodesOfANewKindGetANewPlan(t *testing.T) {
	s := newSet(128, 1)
	for range 52000 {
		s.add([]uint64{s.rng.Uint64(), 0})
	}
	ix := s.grow(t, index.Options{Radius: 3})
	settle(ix)
	for id := range uint64(12000) {
		must(t, ix.Add(id, []uint64{0, s.rng.Uint64()}))
	}
	settle(ix)
	if ix.FrozenRows() == 0 {
		t.Error("the crowded tail was not frozen")
	}
}

func TestATailForNearestKeepsTablesForItsRadius(t *testing.T) {
	s := newSet(64, 1)
	ix := s.build(t, index.Options{Radius: 3, Nearest: 1, MaxMemory: 5_200_000})
	for id := range uint64(50_000 + scaled(100_000)) {
		must(t, ix.Add(id, s.random()))
		if id > 50_000 && id%10_000 == 0 {
			settle(ix)
			if stats, _ := ix.Explain(s.random(), 3); stats.Scanned > ix.Len()/2 {
				t.Fatalf("among %d codes, a query did %+v", ix.Len(), stats)
			}
		}
	}
}

func TestTheTailFollowsAFamily(t *testing.T) {
	f := family(t, cover.Params{Bits: 64, Radius: 3, Parts: 1})
	ix := uniform64(3000).grow(t, index.Options{Radius: 3, Family: f})
	settle(ix)
	if plan := ix.Plan(); plan.Tables != f.Len() || ix.FrozenRows() > 0 {
		t.Errorf("with %d rows frozen, the plan is %v", ix.FrozenRows(), plan)
	}
}

// One Put ends the consecutive ids, and the journal then takes 18 bytes for each free row of the tail.
func TestMaxMemoryHoldsAsTheTailGrows(t *testing.T) {
	for _, budget := range []int64{1 << 20, 3 << 20} {
		s := newSet(64, 1)
		ix := s.build(t, index.Options{Radius: 3, MaxMemory: budget})
		replaced := false
		for id := range uint64(budget / 24) {
			must(t, ix.Add(id, s.random()))
			if id%256 > 0 {
				continue
			}
			if !replaced && settle(ix).Memory > budget*3/4 {
				must(t, ix.Put(0, s.random()))
				replaced = true
			}
			if usage := settle(ix); usage.Memory > budget {
				t.Fatalf("%d codes under a budget of %d: %+v", ix.Len(), budget, usage)
			}
		}
		readsFew(t, ix, s.random(), 3)
	}
}

func TestADurableTailIsFrozenEarly(t *testing.T) {
	ix, err := index.OpenDurableOften(t.TempDir(), index.Options{Bits: 64, Radius: 3})
	must(t, err)
	closeLater(t, ix)
	s := uniform64(5000)
	for row, id := range s.ids {
		must(t, ix.Add(id, s.code(row)))
	}
	settle(ix)
	if ix.FrozenRows() < s.len()/2 {
		t.Errorf("only %d rows are frozen", ix.FrozenRows())
	}
}

// Compact seals the tail while its successor is being built, and the next tail has other rows.
func TestCompactEndsAGrowth(t *testing.T) {
	s := uniform64(2000)
	ix := s.grow(t, index.Options{Radius: 3})
	for range 20 {
		for !ix.Usage().Merging {
			s.add(s.random())
			must(t, ix.Add(s.ids[s.len()-1], s.code(s.len()-1)))
		}
		must(t, ix.Compact(t.Context()))
		s.add(s.random())
		must(t, ix.Add(s.ids[s.len()-1], s.code(s.len()-1)))
		settle(ix)
	}
	s.checkContents(t, ix)
}

func TestTheTailIsFrozenBesideASegment(t *testing.T) {
	s := mixed(64, 60000, 3)
	first := newSet(64, 0)
	first.codes, first.ids = s.codes[:40000], s.ids[:40000]
	ix := first.build(t, index.Options{Radius: 3})
	for row := first.len(); row < s.len(); row++ {
		if row == s.len()-1 {
			if usage := settle(ix); usage.Segments != 2 || usage.Recent != 0 {
				t.Errorf("just short of half the segment, the tail gives %+v", usage)
			}
			s.usesTables(t, ix, 3)
		}
		must(t, ix.Add(s.ids[row], s.code(row)))
	}
	if usage := settle(ix); usage.Segments != 1 || ix.FrozenRows() != s.len() {
		t.Errorf("%d rows are frozen, under %+v", ix.FrozenRows(), usage)
	}
	s.check(t, ix, 3, 3)
}
