package index_test

import (
	"bytes"
	"errors"
	"runtime/debug"
	"runtime/metrics"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
)

// setSoftLimit does what GOMEMLIMIT does, until the test ends.
func setSoftLimit(t *testing.T, limit int64) {
	before := debug.SetMemoryLimit(limit)
	t.Cleanup(func() { debug.SetMemoryLimit(before) })
}

func TestASoftLimitLeavesTheLeanPlan(t *testing.T) {
	const n = 50_000
	for bits, radius := range map[int]int{64: 3, 256: 15} {
		s := mixed(bits, n, radius)
		data := 8 * int64(len(s.codes))
		lean, err := index.NewPlan(t.Context(), s.codes, nil, index.Options{Bits: bits, Radius: radius, MaxMemory: data * 13 / 4})
		must(t, err)
		setSoftLimit(t, data)
		ix := s.build(t, index.Options{Radius: radius})
		if plan := ix.Plan(); lean.Scan || plan.Scan || plan.Speedup < lean.Speedup/2 || plan.Memory > data*17/4 {
			t.Errorf("got %v, and the lean plan is %v", plan, lean)
		}
		s.check(t, ix, radius, 5)
	}
}

func TestASoftLimitRefusesNoFamily(t *testing.T) {
	const radius = 4
	s := mixed(64, 2000, radius)
	opts := index.Options{Bits: 64, Radius: radius, Family: family(t, cover.Params{Bits: 64, Radius: radius, Parts: 1})}
	setSoftLimit(t, 1)
	if tables := s.build(t, opts).Plan().Tables; tables != opts.Family.Len() {
		t.Errorf("got %d tables of %d", tables, opts.Family.Len())
	}
	_, err := index.Clusters(t.Context(), s.codes[:20], nil, opts)
	must(t, err)
}

func TestBuildMemoryBindsTheBuildAlone(t *testing.T) {
	s := mixed(64, 20000, 3)
	ix := s.build(t, index.Options{Radius: 3, BuildMemory: 1})
	saved, err := index.Read(bytes.NewReader(bytesOf(t, ix)))
	must(t, err)
	if !ix.Plan().Scan || ix.Options().BuildMemory != 0 || saved.Options().MaxMemory != 0 {
		t.Errorf("got the plan %v, and the options %+v and %+v", ix.Plan(), ix.Options(), saved.Options())
	}
	ix.Delete(s.ids[0])
	must(t, ix.Compact(t.Context()))
	if ix.Plan().Scan {
		t.Error("a merge is bound too")
	}
	if _, err := index.Build(t.Context(), nil, nil, index.Options{Bits: 64, BuildMemory: -1}); !errors.Is(err, index.ErrOptions) {
		t.Errorf("a negative value gave %v", err)
	}
}

func forcedCollections() uint64 {
	sample := []metrics.Sample{{Name: "/gc/cycles/forced:gc-cycles"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// A collection takes as long as the program's whole heap asks, which may be far larger than the index.
func TestATightBuildForcesNoCollection(t *testing.T) {
	if testing.Short() {
		t.Skip("needs megabytes of garbage")
	}
	const n = 400_000
	s := mixed(64, n, 3)
	before := forcedCollections()
	s.build(t, index.Options{Radius: 3, MaxMemory: 34 * n})
	if forced := forcedCollections() - before; forced != 0 {
		t.Errorf("it forced %d", forced)
	}
}
