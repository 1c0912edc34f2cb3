package index

import (
	"runtime/debug"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/faiss"
	"github.com/coverlsh/coverlsh/index"
)

// fresh hands all free memory back, so that each build pays for its page faults.
func fresh(b *testing.B) {
	b.StopTimer()
	debug.FreeOSMemory()
	b.StartTimer()
}

func benchmarkBuild(b *testing.B, w *workload) {
	w.eachWorkers(b, func(b *testing.B, opts index.Options) {
		for b.Loop() {
			fresh(b)
			w.build(b, opts)
		}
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
	// A search of every code finds each pair twice, and each code itself.
	w.eachWorkers(b, func(b *testing.B, opts index.Options) {
		for b.Loop() {
			var d faiss.Digest
			for pair, err := range index.Pairs(b.Context(), w.codes, nil, opts) {
				if err != nil {
					b.Fatal(err)
				}
				d.Add(int(pair.A), pair.B, pair.Distance)
				d.Add(int(pair.B), pair.A, pair.Distance)
			}
			for row := range w.rows() {
				d.Add(row, uint64(row), 0)
			}
			w.agree(b, d)
		}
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
