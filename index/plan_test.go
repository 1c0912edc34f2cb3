package index_test

import (
	"context"
	"errors"
	"reflect"
	"runtime"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/internal/backendtest"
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

func TestTablesWithoutFilterWords(t *testing.T) {
	const n = 10000
	s := mixed(128, n, 3)
	backendtest.Each(t, func(t *testing.T) {
		ix := s.build(t, index.Options{Radius: 3, MaxMemory: 52 * n, Family: family(t, cover.Params{Bits: 128, Radius: 3, Parts: 4, Balanced: true})})
		if plan := ix.Plan(); plan.Filtered || plan.Memory > 52*n {
			t.Errorf("the plan is %v", plan)
		}
		s.usesTables(t, ix, 3)
		s.check(t, ix, 3, scaled(20))
	})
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
