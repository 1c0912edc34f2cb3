package index

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"time"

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

// heap returns the bytes in objects, the dead ones that are not yet swept included.
func heap() int64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC()
	return heap()
}

// BenchmarkMemory reports what an index holds, and its peak while building, as
// shares of its budget: the default, and a tight one of four times the codes.
func BenchmarkMemory(b *testing.B) {
	for _, budget := range []string{"Default", "Tight"} {
		b.Run("op="+budget, func(b *testing.B) {
			eachWorkload(b, func(b *testing.B, w *workload) {
				opts, limit := index.Options{Bits: w.bits, Radius: w.radius}, max(256<<20, 16*8*int64(len(w.codes)))
				if budget == "Tight" {
					limit = 4 * 8 * int64(len(w.codes))
					opts.MaxMemory = limit
				}
				b.Run(best(), func(b *testing.B) {
					var held, peak int64
					for b.Loop() {
						held, peak = w.measureBuild(b, opts)
					}
					b.ReportMetric(0, "ns/op")
					b.ReportMetric(float64(held)/float64(limit), "held/budget")
					b.ReportMetric(float64(peak)/float64(limit), "peak/budget")
				})
			})
		})
	}
}

func (w *workload) measureBuild(b *testing.B, opts index.Options) (held, peak int64) {
	before, stop, peaks := liveHeap(), make(chan struct{}), make(chan int64)
	go func() {
		var most int64
		for ticks := time.Tick(200 * time.Microsecond); ; {
			select {
			case <-ticks:
				most = max(most, heap())
			case <-stop:
				peaks <- max(most, heap())
				return
			}
		}
	}()
	ix := w.build(b, opts)
	close(stop)
	peak, held = <-peaks-before, liveHeap()-before
	runtime.KeepAlive(ix)
	return held, peak
}
