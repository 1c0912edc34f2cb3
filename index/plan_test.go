package index_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/override"
)

func TestPlansKeepToTheBudget(t *testing.T) {
	const n, radius = 60000, 7
	if testing.Short() {
		t.Skip("builds many indexes")
	}
	s := mixed(128, n, radius)
	backendtest.Each(t, func(t *testing.T) {
		var flips, scans bool
		for _, perCode := range []int64{25, 32, 40, 50, 64, 100, 400} {
			opts := index.Options{Bits: 128, Radius: radius, MaxMemory: n * perCode}
			plan, err := index.NewPlan(t.Context(), s.codes, s.ids, opts)
			if err != nil {
				t.Fatal(err)
			}
			ix := s.build(t, opts)
			if !reflect.DeepEqual(plan, ix.Plan()) || plan.Memory > opts.MaxMemory || ix.Usage().Memory != plan.Memory {
				t.Errorf("with %d bytes, planned %v and built %v", opts.MaxMemory, plan, ix.Plan())
			}
			flips, scans = flips || plan.Probes > plan.Tables, scans || plan.Scan
			s.check(t, ix, radius, 5)
		}
		if !flips || !scans {
			t.Errorf("a shrinking budget led to multi-probing: %v, and to a scan: %v", flips, scans)
		}
	})
}

// Parts of 8 bits at radius 15 leave runs that only a whole filter word thins out.
func TestABudgetChoosesThePostings(t *testing.T) {
	const n, radius = 140000, 15
	s := mixed(128, n, radius)
	f := family(t, cover.Params{Bits: 128, Radius: radius, Parts: 8, Balanced: true})
	for perCode, want := range map[int64]int{130: 4, 300: 8} {
		if want == 8 && !backend.IsAVX512() && !backend.IsAVX2() {
			continue // their filters cost so much that a few more candidates do not count
		}
		plan, err := index.NewPlan(t.Context(), s.codes, nil, index.Options{Bits: 128, Radius: radius, MaxMemory: perCode * n, Family: f})
		if err != nil || plan.PostingBytes != want || !plan.Filtered || plan.Memory > perCode*n {
			t.Errorf("with %d bytes a code, the plan is %v (%v)", perCode, plan, err)
		}
	}
}

// The planner picks few of its possible designs on any one machine, so these are given. The
// sizes lie on both sides of powers of two, where a narrow posting's row takes another bit.
func TestEveryKindOfTable(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for size := range 13 {
			for n := 1 << size; n <= 1<<size+1; n++ {
				for _, wide := range []bool{false, true} {
					tables, radius := randomTables(rng, wide)
					s := mixed([]int{40, 64, 128, 300}[rng.IntN(4)], n, radius)
					ix, err := index.Build(override.With(t.Context(), tables), s.codes, s.ids, index.Options{Bits: s.bits, Radius: radius})
					must(t, err)
					if plan := ix.Plan(); n > 8 && plan.PostingBytes != map[bool]int{false: 4, true: 8}[wide] {
						t.Fatalf("%+v gave the plan %v", tables, plan)
					}
					last := s.code(slices.Index(s.ids, slices.Max(s.ids))) // whose row has the most bits
					got, err := ix.Within(nil, last, radius)
					same(t, "the last row", got, err, s.within(last, radius, nil))
					for _, radius := range []int{radius / 2, radius, radius + 1} {
						s.checkBatch(t, ix, radius, scaled(15))
					}
				}
			}
		}
	})
}

// randomTables returns a few parts, and a radius that they cover.
func randomTables(rng *rand.Rand, wide bool) (tables *override.Tables, radius int) {
	tables, radius = &override.Tables{Wide: wide}, -1
	for range 1 + rng.IntN(2) {
		k := override.Kind{Parts: 1 + rng.IntN(2), Dimensions: 1 + rng.IntN(3), Flips: rng.IntN(2), SlotBits: 4 + rng.IntN(9), Fold: rng.IntN(3)}
		tables.Kinds, radius = append(tables.Kinds, k), radius+k.Parts*(k.Dimensions+k.Flips)
	}
	return tables, radius
}

func heapInUse() int64 {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestPlanBoundsTheMemoryHeld(t *testing.T) {
	s := mixed(256, 16000, 9)
	before := heapInUse()
	ix := s.build(t, index.Options{Radius: 9})
	held, planned := heapInUse()-before, ix.Plan().Memory
	if held > planned || held < planned*8/10 {
		t.Errorf("the index holds %d bytes, and its plan says %d", held, planned)
	}
	runtime.KeepAlive(s)
}

func TestProgressAndCancellation(t *testing.T) {
	s := mixed(64, 20000, 3)
	last, total := 0, 0
	s.build(t, index.Options{Radius: 3, Progress: func(done, all int) {
		if done <= last || done > all {
			t.Errorf("progress went from %d to %d of %d", last, done, all)
		}
		last, total = done, all
	}})
	if last != total || total < 2 {
		t.Errorf("progress ended at %d of %d", last, total)
	}

	ctx, cancel := context.WithCancel(t.Context())
	calls := 0
	_, err := index.Build(ctx, s.codes, nil, index.Options{Bits: 64, Radius: 3, Progress: func(int, int) { calls++; cancel() }})
	if !errors.Is(err, context.Canceled) || calls != 1 {
		t.Errorf("a build cancelled at its first report gave %v after %d", err, calls)
	}
}

func TestCompactCountsTheMetadata(t *testing.T) {
	const budget = 4 << 20
	s := mixed(64, 20000, 3)
	ix := s.build(t, index.Options{Radius: 3, MaxMemory: budget, Metadata: make([]byte, budget-400_000)})
	ix.Delete(s.ids[0])
	must(t, ix.Compact(t.Context()))
	if held := ix.Usage().Memory; held > budget {
		t.Errorf("the index holds %d bytes of %d", held, budget)
	}
}

func TestEqualCodesLeaveLittleGarbage(t *testing.T) {
	const n, perCode = 200_000, 24
	codes := make([]uint64, n)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := index.Build(t.Context(), codes, nil, index.Options{Bits: 64, Radius: 3, Workers: 1})
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; err != nil || allocated > n*perCode {
		t.Errorf("the build allocated %d bytes a code, and gave %v", allocated/n, err)
	}
}

func TestTenThousandCodesGetTables(t *testing.T) {
	s := mixed(64, 10_000, 3)
	backendtest.Each(t, func(t *testing.T) { s.usesTables(t, s.build(t, index.Options{Radius: 3}), 3) })
}

func TestSpeedupShowsWhatMemoryBuys(t *testing.T) {
	s := mixed(64, 50000, 3)
	ample, err := index.NewPlan(t.Context(), s.codes, nil, index.Options{Bits: 64, Radius: 3})
	must(t, err)
	tight, err := index.NewPlan(t.Context(), s.codes, nil, index.Options{Bits: 64, Radius: 3, MaxMemory: 9 * int64(s.len())})
	must(t, err)
	if built := s.build(t, index.Options{Radius: 3}).Plan(); tight.Speedup != 1 || ample.Speedup < 2 || built.Speedup < 2 {
		t.Errorf("got %v without room for tables, and %v and %v with it", tight.Speedup, ample.Speedup, built.Speedup)
	}
}
