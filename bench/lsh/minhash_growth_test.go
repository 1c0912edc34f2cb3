package lsh

import (
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/index/minhash"
)

var crawlOptions = minhash.Options{Threshold: 0.8, Workers: 1}

// BenchmarkMinHashLife times an index that changes. Each case times its rival in the same
// run, and all run on one core, which the background work shares.
func BenchmarkMinHashLife(b *testing.B) {
	data := sync.OnceValue(newCrawl)
	for _, c := range []struct {
		name string
		run  func(*testing.B, crawl)
	}{
		{"op=Add", benchmarkAdd},
		{"op=AddIfNew", benchmarkAddIfNew},
		{"op=Within/built=none", func(b *testing.B, c crawl) { benchmarkGrown(b, c, 0) }},
		{"op=Within/built=most", func(b *testing.B, c crawl) { benchmarkGrown(b, c, len(c.pages)/4*3) }},
		{"op=Open", benchmarkOpen},
	} {
		b.Run(c.name, func(b *testing.B) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			c.run(b, data())
		})
	}
}

// A duel sums the times of the subject and of its rival.
type duel struct{ ours, rival time.Duration }

// elapsed times some work, which starts without another's garbage.
func elapsed(work func()) time.Duration {
	runtime.GC()
	start := time.Now()
	work()
	return time.Since(start)
}

// report gives both times for one of the items of a round, and their ratio.
func (d duel) report(b *testing.B, rival string, items int) {
	each := float64(b.N) * float64(items)
	b.ReportMetric(float64(d.ours)/each, "ns/op")
	b.ReportMetric(float64(d.rival)/each, rival+"-ns/op")
	b.ReportMetric(float64(d.ours)/float64(d.rival), "ours/"+rival)
}

func succeed(b *testing.B, err error) {
	if err != nil {
		b.Fatal(err)
	}
}

// grow builds an index of the first pages, and adds the others one at a time.
func grow(b *testing.B, pages []minhash.Signature, built int) *minhash.Index {
	ix := must(minhash.Build(b.Context(), pages[:built], nil, crawlOptions))
	for page := built; page < len(pages); page++ {
		succeed(b, ix.Add(uint64(page), pages[page]))
	}
	return ix
}

func benchmarkAdd(b *testing.B, c crawl) {
	var d duel
	for b.Loop() {
		d.rival += elapsed(func() { succeed(b, grow(b, c.pages, len(c.pages)).Close()) })
		d.ours += elapsed(func() { succeed(b, grow(b, c.pages, 0).Close()) })
	}
	d.report(b, "build", len(c.pages))
}

func benchmarkAddIfNew(b *testing.B, c crawl) {
	components := componentsOf(c.pages)
	size := c.pages[0].Params().Size
	var d duel
	var kept int
	var ourBytes, mapBytes float64
	for b.Loop() {
		ix := grow(b, nil, 0)
		peer := newBandMaps(ix.Plan(), crawlOptions.Threshold)
		d.ours += elapsed(func() {
			for page, signature := range c.pages {
				_, _, err := ix.AddIfNew(uint64(page), signature)
				succeed(b, err)
			}
		})
		ourBytes = growingTableBytes()
		kept = ix.Len()
		succeed(b, ix.Close())

		d.rival += elapsed(func() {
			for page, signature := range c.pages {
				peer.addIfNew(signature, components[page*size:][:size])
			}
		})
		if len(peer.signatures) != kept {
			b.Fatalf("the index kept %d signatures, and the maps %d", kept, len(peer.signatures))
		}
		mapBytes = peer.tableBytes()
	}
	d.report(b, "maps", len(c.pages))
	b.ReportMetric(float64(kept), "kept")
	b.ReportMetric(ourBytes/float64(kept), "table-B/kept")
	b.ReportMetric(mapBytes/float64(kept), "maps-B/kept")
}

// benchmarkGrown times queries on a grown index, and on the same after Compact.
func benchmarkGrown(b *testing.B, c crawl, built int) {
	var d duel
	for b.Loop() {
		ix := grow(b, c.pages, built)
		grown, grownMatches := timeQueries(ix, c.queries)
		succeed(b, ix.Compact(b.Context()))
		compacted, compactedMatches := timeQueries(ix, c.queries)
		succeed(b, ix.Close())
		if grownMatches != compactedMatches {
			b.Fatalf("the queries had %d matches before Compact, and %d after it", grownMatches, compactedMatches)
		}
		d.ours += grown
		d.rival += compacted
	}
	d.report(b, "compacted", len(c.queries))
}

// timeQueries returns the mean time of a few rounds, and the matches of them all.
func timeQueries(ix *minhash.Index, queries []minhash.Signature) (round time.Duration, matches int) {
	const rounds = 3
	var found []minhash.Match
	total := elapsed(func() {
		for range rounds {
			for _, query := range queries {
				found = must(ix.Within(found[:0], query))
				matches += len(found)
			}
		}
	})
	return total / rounds, matches
}

func benchmarkOpen(b *testing.B, c crawl) {
	path := filepath.Join(b.TempDir(), "crawl.coverlsh")
	ix := grow(b, c.pages, len(c.pages))
	succeed(b, ix.Save(path))
	succeed(b, ix.Close())
	var d duel
	for b.Loop() {
		d.rival += elapsed(func() { ix = grow(b, c.pages, len(c.pages)) })
		succeed(b, ix.Close())
		d.ours += elapsed(func() { ix = must(minhash.Open(path)) })
		succeed(b, ix.Close())
	}
	d.report(b, "build", len(c.pages))
}

// heapBytes returns the memory that is still reachable.
func heapBytes() float64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// growingTableBytes returns the reachable memory of all growing tables. It reads the heap
// profile, which has every allocation of more than a few MiB.
func growingTableBytes() (bytes float64) {
	for range 3 { // pools and the profile each lag behind the collector
		runtime.GC()
	}
	records := make([]runtime.MemProfileRecord, 1<<12)
	n, ok := runtime.MemProfile(records, false)
	if !ok {
		panic("the heap profile has too many records")
	}
	for _, record := range records[:n] {
		frames := runtime.CallersFrames(record.Stack())
		for more := true; more; {
			var frame runtime.Frame
			frame, more = frames.Next()
			if strings.HasSuffix(frame.Function, "/hashtables.NewGrowing") {
				bytes += float64(record.InUseBytes())
			}
		}
	}
	if bytes == 0 {
		panic("the heap profile has no growing table")
	}
	return bytes
}
