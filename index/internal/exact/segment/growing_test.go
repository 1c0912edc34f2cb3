package segment

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// grown returns a growing segment of 64-bit codes, with one table for each of some parts.
func grown(t *testing.T, codes []uint64, parts, slotBits int) View {
	family, err := cover.New(cover.Params{Bits: 64, Radius: parts - 1, Parts: parts, Balanced: true})
	if err != nil {
		t.Fatal(err)
	}
	l := layout.New(family, slices.Repeat([]layout.Key{{SlotBits: slotBits, MaskBits: slotBits}}, parts), layout.Lanes, 1)
	l.Attach(64)
	plan := planner.GrowingPlan{Plan: planner.Plan{Layout: l, Wide: true, Cost: 100}, Capacity: len(codes), Rows: len(codes)}
	s := NewGrowing(Config{Bits: 64, Radius: parts - 1}, plan)
	copy(s.Codes, codes)
	for table := range parts {
		s.Clear(table, 0, 1)
	}
	for row := range codes {
		s.Insert(row)
	}
	return View{Segment: s, Count: len(codes)}
}

// candidates returns those of a query that may cost whatever it takes.
func candidates(s View, code uint64, radius int) (rows []uint32, probes int, ok bool) {
	var room Room
	var q Query
	room.Use(&q, new(Scanner))
	schedule := s.Layout.Schedule(radius)
	s.sketch(&q, []uint64{code}, schedule.Tables)
	ok = s.findCandidates(&q, schedule, math.MaxFloat32)
	slices.Sort(q.rows)
	return q.rows, schedule.Probes, ok
}

// The probes are so many that they are located in several steps, and the codes so close that most homes spill.
func TestManyProbesFollowTheirSpills(t *testing.T) {
	const radius = 15
	rng := rand.New(rand.NewPCG(1, 2))
	sparse := func() uint64 { return rng.Uint64() & rng.Uint64() & rng.Uint64() }
	codes := make([]uint64, 12000)
	for i := range codes {
		codes[i] = sparse()
	}
	s := grown(t, codes, 4, 10)
	backendtest.Each(t, func(t *testing.T) {
		for range 10 {
			query := sparse()
			rows, probes, ok := candidates(s, query, radius)
			if !ok || probes < 500 {
				t.Fatalf("%d probes gave up: %v", probes, !ok)
			}
			for row, code := range codes {
				if _, found := slices.BinarySearch(rows, uint32(row)); !found && bits.OnesCount64(code^query) <= radius {
					t.Fatalf("row %d is no candidate", row)
				}
			}
		}
	})
}

func TestAQueryGivesUpOnAHomeThatHas(t *testing.T) {
	const overflowing = 1_100_000 // more than a home's longest sequence of buckets holds
	codes := make([]uint64, overflowing)
	codes[0] = math.MaxUint64
	s := grown(t, codes, 1, 17)
	if rows, _, ok := candidates(s, 0, 0); ok {
		t.Errorf("the query went on, with %d candidates", len(rows))
	}
	if rows, _, ok := candidates(s, codes[0], 0); !ok || !slices.Contains(rows, 0) {
		t.Errorf("another home gave %d candidates, %v", len(rows), ok)
	}
	if !s.Crowded() {
		t.Error("the segment is not crowded")
	}
}
