package index

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/faiss"
	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/bench/internal/library/tree"
	"github.com/coverlsh/coverlsh/bench/internal/turns"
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
		side := func(v library.Version) turns.Turn { return turns.Cold(func() { run(b, v, w.budgeted(defaultBudget)) }) }
		turns.Alternate(b, buildTurns, 1, side(tree.Version), side(release), "release")
	})
}

func benchmarkBuild(b *testing.B, w *workload) {
	w.timeJob(b, func(b *testing.B, v library.Version, opts library.Options) {
		_, err := v.Build(b.Context(), w.codes, opts)
		check(b, err)
	})
	w.withFAISS(b, func(b *testing.B, p *peer) { b.ReportMetric(float64(p.buildTime), "ns/op") })
}

// withFAISS runs body on FAISS at its best setting. Its build takes so long that all
// samples share one.
func (w *workload) withFAISS(b *testing.B, body func(*testing.B, *peer)) {
	if faiss.Present {
		b.Run("impl=faiss", func(b *testing.B) { body(b, w.bestPeer(b, "faiss")) })
	}
}

func benchmarkPairs(b *testing.B, queried *workload) {
	w := queried.sampled(0)
	w.queries = w.codes
	w.timeJob(b, func(b *testing.B, v library.Version, opts library.Options) {
		d, err := v.Pairs(b.Context(), w.codes, opts)
		check(b, err)
		w.agree(b, d)
		b.ReportMetric(float64(w.want.Matches-uint64(w.rows()))/2, "pairs")
	})
	queried.withFAISS(b, func(b *testing.B, p *peer) {
		for search := batched(b, w, p.ix); b.Loop(); {
			search()
		}
		b.ReportMetric(float64(p.buildTime+b.Elapsed()/time.Duration(b.N)), "ns/op")
	})
}
