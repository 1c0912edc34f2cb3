package index

import (
	"math/rand/v2"
	"runtime"
	"runtime/metrics"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/index"
)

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
				opts, limit := index.Options{Bits: w.bits, Radius: w.radius}, w.defaultMemory()
				if budget == "Tight" {
					limit = 4 * 8 * int64(len(w.codes))
					opts.MaxMemory = limit
				}
				b.Run(best(), func(b *testing.B) {
					var held, peak int64
					for b.Loop() {
						held, peak = measureBuild(b, w.codes, nil, opts)
					}
					b.ReportMetric(0, "ns/op")
					b.ReportMetric(float64(held)/float64(limit), "held/budget")
					b.ReportMetric(float64(peak)/float64(limit), "peak/budget")
				})
			})
		})
	}
}

// BenchmarkCopies reports the worst of the same shares on codes that repeat or crowd,
// with and without ids, over budgets from barely above those to four times their size.
func BenchmarkCopies(b *testing.B) {
	const rows = 1 << 20
	if testing.Short() {
		b.Skip("builds 140 indexes")
	}
	for _, c := range []struct {
		name            string
		distinct, flips int
	}{{"AllEqual", 1, 0}, {"TenOfEach", rows / 10, 0}, {"TwoOfEach", rows / 2, 0}, {"TenClusters", 10, 4}, {"OneCluster", 1, 6}} {
		b.Run("op=Memory/size="+c.name+"/"+best(), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, uint64(c.distinct)))
			distinct, codes := randomWords(rng, c.distinct), make([]uint64, rows)
			for row := range codes {
				codes[row] = distinct[row%c.distinct]
				flip(rng, codes[row:row+1], c.flips)
			}
			var mostHeld, mostPeak float64
			for b.Loop() {
				for _, ids := range [][]uint64{nil, randomWords(rng, rows)} {
					for times := 1.01; times < 4; times *= 1.1 {
						limit := times * 8 * float64(len(codes)+len(ids))
						held, peak := measureBuild(b, codes, ids, index.Options{Bits: 64, Radius: 3, MaxMemory: int64(limit)})
						mostHeld, mostPeak = max(mostHeld, float64(held)/limit), max(mostPeak, float64(peak)/limit)
					}
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(mostHeld, "held/budget")
			b.ReportMetric(mostPeak, "peak/budget")
		})
	}
}

func measureBuild(b *testing.B, codes, ids []uint64, opts index.Options) (held, peak int64) {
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
	ix, err := index.Build(b.Context(), codes, ids, opts)
	close(stop)
	check(b, err)
	peak, held = <-peaks-before, liveHeap()-before
	runtime.KeepAlive(ix)
	runtime.KeepAlive(codes)
	runtime.KeepAlive(ids)
	return held, peak
}
