package index

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/faiss"
	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/bench/internal/library/tree"
)

// fresh hands all free memory back, so that each build pays for its page faults.
func fresh(b *testing.B) {
	b.StopTimer()
	debug.FreeOSMemory()
	b.StartTimer()
}

// A job is a build or a join by one version of the library.
type job func(*testing.B, library.Version, library.Options)

// timeJob times a job on one worker, on two where there is a second CPU, and against
// the release on one.
func (w *workload) timeJob(b *testing.B, run job) {
	for workers := 1; workers <= min(2, runtime.GOMAXPROCS(0)); workers++ {
		opts, name := w.budgeted(defaultBudget), best()
		if opts.Workers = workers; workers > 1 {
			name += fmt.Sprint("x", workers)
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				fresh(b)
				run(b, tree.Version, opts)
			}
		})
	}
	withRelease(b, "vs=release", func(b *testing.B) {
		side := func(v library.Version) turn { return cold(func() { run(b, v, w.budgeted(defaultBudget)) }) }
		byTurns(b, buildTurns, 1, side(tree.Version), side(release), "release")
	})
}

func benchmarkBuild(b *testing.B, w *workload) {
	w.timeJob(b, func(b *testing.B, v library.Version, opts library.Options) {
		_, err := v.Build(b.Context(), w.codes, opts)
		check(b, err)
	})
	if faiss.Present {
		b.Run("impl=faiss", func(b *testing.B) {
			setting, codes := w.faissSetting(b), w.packed(b, w.codes)
			for b.Loop() {
				ix := faiss.New(w.bits, setting, codes)
				b.StopTimer()
				ix.Close()
				b.StartTimer()
			}
		})
	}
}

func benchmarkPairs(b *testing.B, w *workload) {
	w = w.sampled(0) // for a digest of its own
	w.timeJob(b, func(b *testing.B, v library.Version, opts library.Options) {
		d, err := v.Pairs(b.Context(), w.codes, opts)
		check(b, err)
		w.agree(b, d)
		b.ReportMetric(float64(w.want.Matches-uint64(w.rows()))/2, "pairs")
	})
	if faiss.Present {
		b.Run("impl=faiss", func(b *testing.B) {
			setting, codes := w.faissSetting(b), w.packed(b, w.codes)
			for b.Loop() {
				ix := faiss.New(w.bits, setting, codes)
				w.agree(b, ix.Search(codes, w.radius, 10_000))
				b.StopTimer()
				ix.Close()
				b.StartTimer()
			}
		})
	}
}
