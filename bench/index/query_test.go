package index

import (
	"runtime"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/library/tree"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// BenchmarkIndex times queries, builds and joins. It goes workload by workload, so
// that each is loaded once, and its benchmarks share their indexes and peers.
func BenchmarkIndex(b *testing.B) {
	for _, s := range available() {
		var w *workload
		run := func(op string, body func(*testing.B, *workload), names ...string) {
			if s.among(names) {
				b.Run("op="+op+"/size="+s.name, func(b *testing.B) {
					if w == nil {
						w = s.load(b)
						w.peers = append(w.mihPeers(), w.faissPeers()...)
					}
					body(b, w)
				})
			}
		}
		run("Within", benchmarkWithin)
		run("Batch", benchmarkBatch)
		run("Lean", benchmarkLean)
		run("Tight", benchmarkTight, "simhash64", "uniform64-10M")
		run("Cached", benchmarkCached, "simhash64")
		run("Build", benchmarkBuild)
		run("Pairs", benchmarkPairs, "simhash64", "phash64")
		if !testing.Short() {
			run("Tradeoff", benchmarkTradeoff)
			run("Double", benchmarkDouble)
			run("Sweep", benchmarkSweep)
		}
		if w != nil {
			w.closePeers()
		}
	}
}

func benchmarkWithin(b *testing.B, w *workload) {
	eachBackend(b, func(b *testing.B) {
		ix := w.build(b, w.options())
		w.time(b, within(b, ix, w.radius))
		w.reportWork(b, ix)
	})
	withRelease(b, "impl=release", func(b *testing.B) { w.measure(b, singly, w.released(b, defaultBudget)) })
	w.versusRelease(b, singly, defaultBudget, defaultBudget)
	w.versusAVX512(b)
	w.timePeers(b, singly)
	ours := lazy(func(b *testing.B) *index.Index { return w.build(b, w.options()) })
	b.Run("impl=scan", func(b *testing.B) { w.timeScan(b, within(b, w.scanner(b), w.radius), within(b, ours(b), w.radius)) })
	b.Run("impl=loop", func(b *testing.B) { w.timeScan(b, w.loop, within(b, ours(b), w.radius)) })
}

// reportWork reports the plan's size, and the cache lines that a query touches: one
// a probe, those of each run's filter words but at least two, and two a candidate,
// its row and its code.
func (w *workload) reportWork(b *testing.B, ix *index.Index) {
	var lines, probes, candidates float64
	for i := range w.count() {
		s, err := ix.Explain(w.query(i), w.radius)
		check(b, err)
		lines += float64(s.Probes+2*s.Candidates) + max(2*float64(s.Runs), float64(s.Runs)+float64(s.Postings)/16) + float64(s.Scanned*w.words)/8
		probes, candidates = probes+float64(s.Probes), candidates+float64(s.Candidates)
	}
	n, plan := float64(w.count()), ix.Plan()
	b.ReportMetric(lines/n, "lines/op")
	b.ReportMetric(probes/n, "probes/op")
	b.ReportMetric(candidates/n, "candidates/op")
	b.ReportMetric(float64(plan.Tables), "tables")
	b.ReportMetric(float64(plan.Memory)/float64(w.rows()), "B/code")
}

// versusAVX512 times AVX2 against AVX-512, each on an index that it planned.
func (w *workload) versusAVX512(b *testing.B) {
	if !backend.IsAVX512() {
		return
	}
	on := func(b *testing.B, kind backend.Kind) func() {
		backend.Use(kind)
		pass := singly(b, w, tree.Adapt(w.build(b, w.options())))
		return func() {
			backend.Use(kind)
			pass()
		}
	}
	b.Run("vs=avx512", func(b *testing.B) {
		defer backend.Use(backend.AVX512)
		w.alternate(b, on(b, backend.AVX2), on(b, backend.AVX512), "avx512")
	})
}

func benchmarkBatch(b *testing.B, w *workload) {
	b.Run(best(), func(b *testing.B) { w.measure(b, batched, w.ours(b, defaultBudget)) })
	w.versusRelease(b, batched, defaultBudget, defaultBudget)
	w.timePeers(b, batched)
	if runtime.GOMAXPROCS(0) > 1 {
		b.Run(best()+"x2", func(b *testing.B) {
			opts := w.options()
			opts.Workers = 2
			w.alternate(b, batched(b, w, tree.Adapt(w.build(b, opts))), batched(b, w, w.ours(b, defaultBudget)), "one-worker")
		})
	}
}
