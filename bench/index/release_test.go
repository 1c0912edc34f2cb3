package index

import (
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/library"
)

// release is the commit that the flag -against names, or nil.
var release library.Version

func withRelease(b *testing.B, name string, body func(*testing.B)) {
	if release != nil {
		b.Run(name, body)
	}
}

// versusRelease times our queries against the release's, each on its budget.
func (w *workload) versusRelease(b *testing.B, m mode, ourBudget, itsBudget float64) {
	withRelease(b, "vs=release", func(b *testing.B) {
		w.compare(b, m, w.ours(b, ourBudget), w.released(b, itsBudget), "release")
	})
}

func benchmarkLean(b *testing.B, w *workload) { w.versusRelease(b, singly, leanBudget, defaultBudget) }

func benchmarkTight(b *testing.B, w *workload) { w.versusRelease(b, singly, tightBudget, tightBudget) }

// benchmarkCached repeats so few queries that all their lines stay in the L1 cache.
func benchmarkCached(b *testing.B, all *workload) {
	const distinct, repeats = 8, 512
	w := all.sampled(0)
	w.queries = slices.Repeat(all.queries[:distinct*w.words], repeats)
	w.versusRelease(b, singly, defaultBudget, defaultBudget)
}
