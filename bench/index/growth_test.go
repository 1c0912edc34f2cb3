package index

import (
	"math"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/splitmix"
	"github.com/coverlsh/coverlsh/kernels"
)

// BenchmarkGrowth measures an index that started empty, beside one that was built or compacted.
func BenchmarkGrowth(b *testing.B) {
	b.Run("op=Slowest", func(b *testing.B) { eachStream(b, benchmarkSlowest, "uniform64-10M") })
	b.Run("op=Memory", func(b *testing.B) { eachStream(b, benchmarkGrownMemory) })
	b.Run("op=Queries", func(b *testing.B) { eachStream(b, benchmarkGrownQueries) })
	b.Run("op=Beside", func(b *testing.B) { eachStream(b, benchmarkBesideWriter, "simhash64", "orb256") })
}

func (w *workload) emptyIndex(b *testing.B) *index.Index {
	ix, err := index.Build(b.Context(), nil, nil, w.defaults())
	check(b, err)
	return ix
}

// A change gives an index one row of a workload.
type change func(ix *index.Index, w *workload, row int) error

func addIfNew(ix *index.Index, w *workload, row int) error {
	_, _, err := ix.AddIfNew(uint64(row), w.code(row), w.radius)
	return err
}

func add(ix *index.Index, w *workload, row int) error { return ix.Add(uint64(row), w.code(row)) }

// eachChange runs body for a writer that checks each code, and for one that only adds.
func eachChange(b *testing.B, body func(*testing.B, change)) {
	b.Run("impl=AddIfNew", func(b *testing.B) { body(b, addIfNew) })
	b.Run("impl=Add", func(b *testing.B) { body(b, add) })
}

// benchmarkSlowest reports the slowest single call of a stream, over the time of Build.
func benchmarkSlowest(b *testing.B, w *workload) {
	eachChange(b, func(b *testing.B, apply change) {
		var slowest, build time.Duration
		for b.Loop() {
			build = turns.Cold(func() { check(b, w.build(b, w.defaults()).Close()) })()
			debug.FreeOSMemory()
			ix := w.emptyIndex(b)
			start := time.Now()
			var before time.Duration
			for row := range w.rows() {
				if err := apply(ix, w, row); err != nil {
					b.Fatal(err)
				}
				after := time.Since(start)
				slowest = max(slowest, after-before)
				before = after
			}
			check(b, ix.Close())
		}
		b.ReportMetric(float64(slowest), "ns/op")
		b.ReportMetric(float64(build), "build-ns/op")
		b.ReportMetric(float64(slowest)/float64(build), "x-build")
	})
}

// benchmarkGrownMemory looks at each growth in the last seven eighths of a stream, at the moment that is
// worst for it: just after its end. It reports the greatest memory of the new table over that of Build
// for the same codes, and the same for the old and the new table together.
func benchmarkGrownMemory(b *testing.B, w *workload) {
	b.Run(best(), func(b *testing.B) {
		var held, peak, last float64
		for b.Loop() {
			ix := w.emptyIndex(b)
			var before int64
			for row := range w.rows() {
				if err := addIfNew(ix, w, row); err != nil {
					b.Fatal(err)
				}
				if usage := ix.Usage(); !usage.Merging {
					before = usage.Memory
					continue
				}
				settle(ix)
				if row >= w.rows()/8 {
					after, built := ix.Usage().Memory, w.builtMemory(b, ix)
					held = max(held, float64(after)/built)
					peak = max(peak, float64(before+after)/built)
				}
			}
			last = float64(ix.Usage().Memory) / w.builtMemory(b, ix)
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(last, "last/built")
		b.ReportMetric(held, "held/built")
		b.ReportMetric(peak, "peak/built")
	})
}

// builtMemory returns what Build would hold for the codes and ids of an index.
func (w *workload) builtMemory(b *testing.B, ix *index.Index) float64 {
	var codes, ids []uint64
	for id, code := range ix.All() {
		ids = append(ids, id)
		codes = append(codes, code...)
	}
	plan, err := index.NewPlan(b.Context(), codes, ids, w.defaults())
	check(b, err)
	return float64(plan.Memory)
}

// benchmarkGrownQueries times queries on an index that took every code by Add, and on the same after Compact.
// It asks for the nearest code both of an index that is tuned for that, and of one that is tuned for the radius.
func benchmarkGrownQueries(b *testing.B, all *workload) {
	const nearestQueries = 200
	few := all.sampled(nearestQueries)
	forRadius := lazy(func(b *testing.B) grownPair { return all.growTwice(b, all.defaults()) })
	b.Run("impl=Within", func(b *testing.B) {
		pair := forRadius(b)
		all.versus(b, within(b, pair.grown, all.radius), within(b, pair.compacted, all.radius), "compacted")
	})
	b.Run("impl=Nearest-untuned", func(b *testing.B) {
		pair := forRadius(b)
		few.versus(b, nearest(b, pair.grown, 1), nearest(b, pair.compacted, 1), "compacted")
	})
	b.Run("impl=Nearest", func(b *testing.B) {
		pair := all.growTwice(b, index.Options{Bits: all.bits, Nearest: 1})
		few.versus(b, nearest(b, pair.grown, 1), nearest(b, pair.compacted, 1), "compacted")
	})
}

type grownPair struct{ grown, compacted *index.Index }

func (w *workload) growTwice(b *testing.B, opts index.Options) grownPair {
	grow := func() *index.Index {
		ix, err := index.Build(b.Context(), nil, nil, opts)
		check(b, err)
		for row := range w.rows() {
			if err := add(ix, w, row); err != nil {
				b.Fatal(err)
			}
		}
		settle(ix)
		return ix
	}
	pair := grownPair{grown: grow(), compacted: grow()}
	check(b, pair.compacted.Compact(b.Context()))
	return pair
}

// benchmarkBesideWriter fills an index with the first half of a stream. One reader then queries it while
// a writer brings the second half as fast as it can. Its time is set against the mean of its times
// alone, before and after.
func benchmarkBesideWriter(b *testing.B, w *workload) {
	if runtime.GOMAXPROCS(0) < 2 {
		b.Skip("needs two cores")
	}
	eachChange(b, func(b *testing.B, apply change) {
		var times, ratios []float64
		for b.Loop() {
			for range buildTurns {
				beside, alone := w.readBeside(b, apply)
				times = append(times, beside)
				ratios = append(ratios, beside/alone)
			}
		}
		b.ReportMetric(turns.Median(times), "ns/op")
		b.ReportMetric(turns.Median(ratios), "x-alone")
	})
}

// readBeside returns the mean time of a query beside the writer, and alone.
func (w *workload) readBeside(b *testing.B, apply change) (beside, alone float64) {
	debug.FreeOSMemory()
	ix := w.emptyIndex(b)
	write := func(first, end int) {
		for row := first; row < end; row++ {
			if err := apply(ix, w, row); err != nil {
				b.Error(err)
				return
			}
		}
	}
	search := within(b, ix, w.radius)
	readWhile := func(more func(queries int) bool) float64 {
		start, queries := time.Now(), 0
		for ; queries == 0 || more(queries); queries++ {
			w.dst = search(w.dst[:0], w.query(queries%w.count()))
		}
		return float64(time.Since(start)) / float64(queries)
	}
	readAlone := func() float64 {
		settle(ix)
		return readWhile(func(queries int) bool { return queries < 5*w.count() })
	}
	write(0, w.rows()/2)
	before := readAlone()
	var written atomic.Bool
	go func() {
		write(w.rows()/2, w.rows())
		written.Store(true)
	}()
	beside = readWhile(func(int) bool { return !written.Load() })
	alone = (before + readAlone()) / 2
	check(b, ix.Close())
	return beside, alone
}

// BenchmarkHostileStream adds codes on which tables do badly. Most come by Add, so that equal and near ones
// pile up. Now and then one comes by AddIfNew, and the codes so far are scanned.
// It reports the mean time of the dearer kind of call over that of the scan, in the tenth of the stream in which that is greatest.
func BenchmarkHostileStream(b *testing.B) {
	n := 1_000_000
	if testing.Short() {
		n /= 10
	}
	for _, c := range []struct {
		name string
		code func(row int, random uint64) uint64
	}{
		{"Sorted", func(row int, random uint64) uint64 { return uint64(row)*(math.MaxUint64/uint64(n)) + random>>24 }},
		{"Counting", func(row int, _ uint64) uint64 { return uint64(row) }},
		{"AllEqual", func(int, uint64) uint64 { return 42 }},
		{"HalfEqual", func(_ int, random uint64) uint64 { return random * (random >> 7 & 1) }},
		{"HalfConstant", func(_ int, random uint64) uint64 { return random | 0x5555555555555555 }},
		{"Changing", func(row int, random uint64) uint64 { return random >> 32 << (2 * row / n * 32) }},
	} {
		run := func(b *testing.B, id func(row uint64) uint64) {
			w, rng := source{bits: 64, radius: 3}.empty(), rand.New(rand.NewPCG(1, 2))
			for row := range n {
				w.codes = append(w.codes, c.code(row, rng.Uint64()))
			}
			var ratios []float64
			for b.Loop() {
				ratios = append(ratios, w.callsOverScans(b, id)...)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(slices.Max(ratios), "x-scan")
		}
		b.Run("op="+c.name+"/size=64/impl=ascending-ids", func(b *testing.B) { run(b, ascending) })
		b.Run("op="+c.name+"/size=64/impl=scattered-ids", func(b *testing.B) { run(b, splitmix.Mix) })
	}
}

// callsOverScans returns the ratio of BenchmarkHostileStream for each tenth of the stream.
func (w *workload) callsOverScans(b *testing.B, id func(row uint64) uint64) (ratios []float64) {
	const tenths, checksEach = 10, 200
	ix, list := w.emptyIndex(b), []kernels.Match(nil)
	stretch := w.rows() / tenths
	for first := 0; first+stretch <= w.rows(); first += stretch {
		var checks, scans time.Duration
		start := time.Now()
		for row := first; row < first+stretch; row++ {
			if row%(stretch/checksEach) == 0 {
				checks += turns.Timed(func() {
					_, _, err := ix.AddIfNew(id(uint64(row)), w.code(row), w.radius)
					check(b, err)
				})
				far := []uint64{^w.codes[row]} // so that the scan has next to no matches to list
				scans += turns.Timed(func() { list = kernels.Within(list[:0], far, w.codes[:row], w.radius) })
			} else if err := ix.Add(id(uint64(row)), w.code(row)); err != nil {
				b.Fatal(err)
			}
		}
		adds := time.Since(start) - checks - scans
		dearer := max(float64(checks), float64(adds)*checksEach/float64(stretch))
		ratios = append(ratios, dearer/float64(scans))
	}
	check(b, ix.Close())
	return ratios
}
