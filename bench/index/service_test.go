package index

import (
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// BenchmarkService times changes and files, with the default number of workers.
func BenchmarkService(b *testing.B) {
	for _, op := range []struct {
		name string
		body func(*testing.B, *workload)
	}{{"Fill", benchmarkFill}, {"Changed", benchmarkChanged}, {"Open", benchmarkOpen}, {"Mapped", benchmarkMapped}, {"Latency", benchmarkLatency}} {
		b.Run("op="+op.name, func(b *testing.B) { eachWorkload(b, op.body, "simhash64", "orb256") })
	}
}

func (w *workload) defaults() index.Options { return index.Options{Bits: w.bits, Radius: w.radius} }

func settle(ix *index.Index) {
	for ix.Usage().Merging {
		time.Sleep(200 * time.Microsecond)
	}
}

// grow adds every code to an empty index, and waits for the background merges. For
// the last slow codes it waits after each, as merges keep up with a slow writer.
func (w *workload) grow(b *testing.B, id func(row uint64) uint64, slow int) *index.Index {
	ix, err := index.Build(b.Context(), nil, nil, w.defaults())
	check(b, err)
	for row := range w.rows() {
		if err := ix.Add(id(uint64(row)), w.code(row)); err != nil {
			b.Fatal(err)
		}
		if row >= w.rows()-slow-1 {
			settle(ix)
		}
	}
	return ix
}

func ascending(row uint64) uint64 { return row }

func (w *workload) timeBuild(b *testing.B, name string, ids []uint64) {
	b.Run(name, func(b *testing.B) {
		for b.Loop() {
			fresh(b)
			_, err := index.Build(b.Context(), w.codes, ids, w.defaults())
			check(b, err)
		}
	})
}

func benchmarkFill(b *testing.B, w *workload) {
	scattered := make([]uint64, w.rows())
	for row := range scattered {
		scattered[row] = splitmix.Mix(uint64(row))
	}
	for _, c := range []struct {
		suffix string
		ids    []uint64
		id     func(uint64) uint64
	}{{"", nil, ascending}, {"-scattered-ids", scattered, splitmix.Mix}} {
		w.timeBuild(b, "impl=build"+c.suffix, c.ids)
		b.Run("impl=add"+c.suffix, func(b *testing.B) {
			for b.Loop() {
				fresh(b)
				w.grow(b, c.id, 0)
			}
		})
	}
}

// benchmarkChanged queries a grown index with a tenth of its codes deleted. A slow
// writer leaves more segments than a fast one.
func benchmarkChanged(b *testing.B, w *workload) {
	deleted := func(id uint64) bool { return splitmix.Mix(id)%10 == 0 }
	for i, writer := range []string{"fast", "slow"} {
		b.Run("impl="+writer+"-writer", func(b *testing.B) {
			ix, opts := w.grow(b, ascending, i*w.rows()/15), w.defaults()
			for id := range uint64(w.rows()) {
				if deleted(id) {
					ix.Delete(id)
				}
			}
			opts.Where = func(id uint64) bool { return !deleted(id) }
			w.versus(b, within(b, ix, w.radius), within(b, w.build(b, opts), w.radius), "fresh")
			b.ReportMetric(float64(ix.Usage().Segments), "segments")
			b.ReportMetric(float64(ix.Usage().Recent), "recent")
		})
	}
}

func (w *workload) save(b *testing.B) string {
	path := filepath.Join(b.TempDir(), "index")
	check(b, w.build(b, w.defaults()).Save(path))
	return path
}

func timeOpen(b *testing.B, name, path string, opts index.OpenOptions) {
	b.Run(name, func(b *testing.B) {
		for b.Loop() {
			ix, err := index.OpenWith(path, opts)
			check(b, err)
			b.StopTimer()
			check(b, ix.Close())
			b.StartTimer()
		}
	})
}

func benchmarkOpen(b *testing.B, w *workload) {
	w.timeBuild(b, "impl=build", nil)
	path, tenth := w.save(b), *w
	tenth.codes = w.codes[:w.rows()/10*w.words]
	timeOpen(b, "impl=verified", path, index.OpenOptions{})
	timeOpen(b, "impl=unverified", path, index.OpenOptions{SkipVerify: true})
	timeOpen(b, "impl=unverified-tenth", tenth.save(b), index.OpenOptions{SkipVerify: true})
}

func benchmarkMapped(b *testing.B, w *workload) {
	b.Run(best(), func(b *testing.B) {
		ix, err := index.Open(w.save(b))
		check(b, err)
		w.versus(b, within(b, ix, w.radius), within(b, w.build(b, w.defaults()), w.radius), "built")
		check(b, ix.Close())
	})
}

// benchmarkLatency times single queries for three seconds, while a writer replaces
// random codes with others of the set: not at all, at a steady rate, or flat out.
func benchmarkLatency(b *testing.B, w *workload) {
	duration := 3 * time.Second
	if testing.Short() {
		duration /= 10
	}
	for _, c := range []struct {
		name  string
		every time.Duration
	}{{"idle", time.Hour}, {"10k-per-s", 100 * time.Microsecond}, {"flat-out", time.Nanosecond}} {
		b.Run("impl="+c.name, func(b *testing.B) {
			ix := w.build(b, w.defaults())
			var stop atomic.Bool
			written := make(chan int)
			go func() { written <- w.write(b, ix, c.every, &stop) }()
			times, s, dst := make([]time.Duration, 0, duration/(100*time.Nanosecond)), within(b, ix, w.radius), []index.Match(nil)
			start := time.Now()
			for b.Loop() {
				for i, before, end := 0, time.Since(start), time.Since(start)+duration; before < end; i++ {
					dst = s(dst[:0], w.query(i%w.count()))
					after := time.Since(start)
					times, before = append(times, after-before), after
				}
			}
			stop.Store(true)
			b.ReportMetric(float64(<-written)/time.Since(start).Seconds(), "writes/s")
			check(b, ix.Close())
			slices.Sort(times)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(times[len(times)/2]), "p50-ns")
			b.ReportMetric(float64(times[len(times)*99/100]), "p99-ns")
		})
	}
}

func (w *workload) write(b *testing.B, ix *index.Index, every time.Duration, stop *atomic.Bool) (n int) {
	rng, start := rand.New(rand.NewPCG(1, 2)), time.Now()
	for !stop.Load() {
		if time.Since(start) < time.Duration(n+1)*every {
			time.Sleep(time.Millisecond)
			continue
		}
		if err := ix.Put(uint64(rng.IntN(w.rows())), w.code(rng.IntN(w.rows()))); err != nil {
			b.Error(err)
			break
		}
		n++
	}
	return n
}
