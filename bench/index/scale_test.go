package index

import (
	"fmt"
	"runtime/debug"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

// BenchmarkScale follows a query's time over the number of codes and the radius.
func BenchmarkScale(b *testing.B) {
	if testing.Short() {
		b.Skip("needs minutes, and 12 GiB")
	}
	// So many queries a pass leave nothing of the last pass in the cache.
	for _, millions := range []int{1, 10, 100} {
		load := func(b *testing.B) *workload {
			if limits.Current().Hard() < int64(millions)*200e6 {
				b.Skip("the machine has too little memory")
			}
			debug.FreeOSMemory()
			return source{bits: 64, radius: 3, n: millions * 1e6, queries: 200_000}.uniform(b)
		}
		b.Run(fmt.Sprintf("op=Codes/size=%dM", millions), func(b *testing.B) { load(b).besideScan(b) })
		withRelease(b, fmt.Sprintf("op=Lean/size=%dM", millions), func(b *testing.B) { benchmarkLean(b, load(b)) })
	}
	for _, bits := range []int{64, 256} {
		for _, sixtyFourths := range []int{0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16} {
			radius := sixtyFourths * bits / 64
			b.Run(fmt.Sprintf("op=Radius%d/size=%d", bits, radius), func(b *testing.B) {
				source{bits: bits, radius: radius, n: 1e6, queries: 10_000 >> (sixtyFourths / 4)}.uniform(b).besideScan(b)
			})
		}
	}
}

func (w *workload) besideScan(b *testing.B) {
	opts := w.options()
	opts.Workers = 0
	start := time.Now()
	ix := w.build(b, opts)
	built := time.Since(start)
	b.Run(best(), func(b *testing.B) {
		w.time(b, within(b, ix, w.radius))
		w.sampled(1000).reportWork(b, ix)
		b.ReportMetric(built.Seconds(), "build-s")
	})
	b.Run("impl=scan", func(b *testing.B) { w.timeScan(b, within(b, w.scanner(b), w.radius), within(b, ix, w.radius)) })
}
