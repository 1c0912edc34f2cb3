package durable

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

func BenchmarkDurable(b *testing.B) {
	eachWorkload(b, "Put", benchmarkPut)
	eachWorkload(b, "Within", benchmarkWithin)
	eachWorkload(b, "Written", benchmarkWritten)
	eachWorkload(b, "Recover", benchmarkRecover)
	eachWorkload(b, "Heap", benchmarkHeap)
}

// benchmarkPut writes flat out, beside the merges and checkpoints that this causes. Each turn
// changes a tenth of the index, so that it meets merges of every size.
func benchmarkPut(b *testing.B, w *workload) {
	b.Run("vs=plain-and-write", func(b *testing.B) {
		puts := len(w.codes) / 10
		ix, _ := w.durable(b)
		ours, other := w.writer(ix), w.writer(w.plain(b))
		file, err := os.Create(filepath.Join(b.TempDir(), "log"))
		check(b, err)
		var record [21]byte // the size of ours
		turn := func(w *writer, after func()) turns.Turn {
			return func() time.Duration {
				defer settle(w.ix)
				return turns.Timed(func() {
					for range puts {
						w.putMany(b, 1)
						after()
					}
				})
			}
		}
		turns.Alternate(b, 3, puts, turn(ours, func() {}), turn(other, func() {
			if _, err := file.Write(record[:]); err != nil {
				b.Fatal(err)
			}
		}), "plain-and-write")
		check(b, file.Close())
		check(b, ix.Close())
	})
}

// churn has the first segment rebuilt, and then changes 3% of the index. It lets merges
// keep up, so that every index gets the same segments.
func (w *workload) churn(b *testing.B, ix *index.Index) {
	const burst = 5000
	writer := w.writer(ix)
	writer.putMany(b, burst)
	check(b, ix.Compact(b.Context()))
	for range len(w.codes) * 3 / 100 / burst {
		writer.putMany(b, burst)
		settle(ix)
	}
}

func benchmarkWithin(b *testing.B, w *workload) {
	b.Run("vs=plain", func(b *testing.B) {
		ours, _ := w.durable(b)
		other := w.plain(b)
		w.churn(b, ours)
		w.churn(b, other)
		queries, source := make([]uint64, 100_000), splitmix.New(3)
		for i := range queries {
			queries[i] = w.codes[source.IntN(len(w.codes))] ^ 1<<source.IntN(64) ^ 1<<source.IntN(64)
		}
		var matches [2]int
		pass := func(ix *index.Index, total *int) turns.Turn {
			var dst []index.Match
			return turns.Warm(func() {
				for i := range queries {
					dst, _ = ix.Within(dst[:0], queries[i:i+1], radius) // a failure shows in the total
					*total += len(dst)
				}
			})
		}
		turns.Alternate(b, 5, len(queries), pass(ours, &matches[0]), pass(other, &matches[1]), "plain")
		if matches[0] != matches[1] || matches[0] == 0 {
			b.Fatalf("the two found %v matches", matches)
		}
		check(b, ours.Close())
	})
}

// written returns the bytes that the process has passed to write calls.
func written(b *testing.B) (n int64) {
	text, err := os.ReadFile("/proc/self/io")
	if err != nil {
		b.Skip("only Linux counts them")
	}
	_, err = fmt.Sscanf(string(text), "rchar: %d\nwchar: %d", new(int64), &n)
	check(b, err)
	return n
}

// benchmarkWritten adds a hundredth to the index, and then goes on to a tenth, on the way to which
// the first segment is rebuilt. It waits for the merges, so that there are as many as can be.
func benchmarkWritten(b *testing.B, w *workload) {
	for b.Loop() {
		ix, _ := w.durable(b)
		size, before, hundredth := float64(ix.Usage().Memory), written(b), len(w.codes)/100
		for added := 1; added <= 10*hundredth; added++ {
			row := uint64(len(w.codes) + added - 1)
			check(b, ix.Add(w.id(row), []uint64{splitmix.Mix(row)}))
			if added%1000 == 0 && (added <= hundredth || added%10_000 == 0) { // later, only large merges write
				settle(ix)
			}
			if added == hundredth {
				check(b, ix.Sync())
				b.ReportMetric(float64(written(b)-before)/size, "written/index")
			}
		}
		check(b, ix.Close())
		b.ReportMetric(float64(written(b)-before)/float64(10*hundredth), "long-run-B/add")
		b.ReportMetric(size/1e6, "index-MB")
	}
	b.ReportMetric(0, "ns/op")
}

// benchmarkRecover opens a folder whose checkpoint has nearly as many codes of its own as it
// can at rest, and whose log has grown until it refused changes.
func benchmarkRecover(b *testing.B, w *workload) {
	b.Run("vs=build", func(b *testing.B) {
		ix, dir := w.durable(b)
		writer := w.writer(ix)
		writer.putMany(b, len(w.codes)/64)
		settle(ix)
		check(b, os.MkdirAll(filepath.Join(dir, "checkpoint.tmp", "obstacle"), 0o777))
		for err := error(nil); err == nil; {
			err = writer.put()
		}
		settle(ix)
		killed := filepath.Join(b.TempDir(), "killed")
		turns.Alternate(b, 3, 1, func() time.Duration {
			copyFolder(b, dir, killed)
			var recovered *index.Index
			var err error
			took := turns.Cold(func() { recovered, err = index.OpenDurable(killed, options) })()
			if check(b, err); recovered.Len() != ix.Len() {
				b.Fatalf("recovered %d codes of %d", recovered.Len(), ix.Len())
			}
			settle(recovered)
			check(b, recovered.Close())
			return took
		}, turns.Cold(func() { w.plain(b) }), "build")
		check(b, ix.Close())
	})
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// benchmarkHeap reports the heap just after opening, and the most that it is at rest during changes
// to an eighth of the index.
func benchmarkHeap(b *testing.B, w *workload) {
	for b.Loop() {
		before := liveHeap()
		ix, _ := w.durable(b)
		share := func() float64 { return (liveHeap() - before) / float64(ix.Usage().Memory) }
		b.ReportMetric(share(), "opened-heap/index")
		writer, most := w.writer(ix), 0.0
		for range 25 {
			writer.putMany(b, len(w.codes)/200)
			settle(ix)
			most = max(most, share())
		}
		b.ReportMetric(most, "heap/index")
		check(b, ix.Close())
	}
	b.ReportMetric(0, "ns/op")
}
