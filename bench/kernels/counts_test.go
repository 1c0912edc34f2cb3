package kernels

import (
	"testing"
	"time"
	"unsafe"

	"github.com/bits-and-blooms/bitset"

	"github.com/coverlsh/coverlsh/bench/internal/load"
	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/kernels"
)

// inMemory is a size that no core's caches hold.
const inMemory = 64 * mebibyte

// benchmarkBandwidth runs Popcount beside plain loads, through every level of cache.
func benchmarkBandwidth(b *testing.B) {
	for _, size := range pick(
		[]int{1, 4, 16, 64, 256, 1 << 10, 4 << 10, 16 << 10, 64 << 10, 512 << 10},
		[]int{16, 256, 4 << 10, 64 << 10},
	) {
		bytes := size * kibibyte
		x := pool()[:bytes/8]
		compare(b, "Load", byteSize(bytes), nil,
			peer{"load", reading(bytes, func() int { return int(load.Sequential(x)) })},
			peer{"load-four-streams", reading(bytes, func() int { return int(load.FourStreams(x)) })})
		set := bitset.From(x)
		compare(b, "Popcount", byteSize(bytes), reading(bytes, func() int { return kernels.Popcount(x) }),
			peer{"loop", reading(bytes, func() int { return loopPopcount(x) })},
			peer{"bitset", reading(bytes, func() int { return int(set.Count()) })})
	}
}

func benchmarkAndCount(b *testing.B) {
	for _, bytes := range []int{16 * kibibyte, inMemory} {
		x, y := halves(bytes)
		setX, setY := bitset.From(x), bitset.From(y)
		peers := []peer{
			{"loop", reading(bytes, func() int { return loopAndCount(x, y) })},
			{"bitset", reading(bytes, func() int { return int(setX.IntersectionCardinality(setY)) })},
		}
		compare(b, "AndCount", "2x"+byteSize(bytes/2), reading(bytes, func() int { return kernels.AndCount(x, y) }),
			append(peers, roaringPeers(bytes)...)...)
	}
}

func benchmarkCountsInMemory(b *testing.B) {
	x, y := halves(inMemory)
	bytesOf := func(x []uint64) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 8*len(x)) }
	const third = inMemory / 8 / 3 &^ 7
	counts := []struct {
		op, size string
		call     func() int
	}{
		{"Popcount", "64MiB", func() int { return kernels.Popcount(pool()[:inMemory/8]) }},
		{"AndCount", "2x32MiB", func() int { return kernels.AndCount(x, y) }},
		{"Hamming", "2x32MiB", func() int { return kernels.Hamming(x, y) }},
		{"MaskedHamming", "3x21MiB", func() int {
			return kernels.MaskedHamming(pool()[:third], pool()[third:2*third], pool()[2*third:3*third])
		}},
		{"OrCount", "2x32MiB", func() int { return kernels.OrCount(x, y) }},
		{"AndNotCount", "2x32MiB", func() int { return kernels.AndNotCount(x, y) }},
		{"PopcountBytes", "64MiB", func() int { return kernels.PopcountBytes(bytesOf(pool()[:inMemory/8])[1:]) }},
		{"HammingBytes", "2x32MiB", func() int { return kernels.HammingBytes(bytesOf(x)[1:], bytesOf(y)[1:]) }},
	}
	if testing.Short() {
		counts = counts[:4]
	}
	for _, c := range counts {
		compare(b, c.op+"InMemory", c.size, func(b *testing.B) { besideLoads(b, c.call) })
	}
}

// besideLoads takes turns between a count and plain loads of the same memory,
// because the bandwidth that a core gets changes from one moment to the next.
// It reports the count's time, and its speed as a percentage of the better load.
func besideLoads(b *testing.B, count func() int) {
	x := pool()[:inMemory/8]
	calls := []func() int{count, func() int { return int(load.Sequential(x)) }, func() int { return int(load.FourStreams(x)) }}
	times := make([]time.Duration, len(calls))
	defer backend.Use(backend.Current())
	backends := []backend.Kind{backend.Current(), backend.Available()[0], backend.Available()[0]}
	for b.Loop() {
		for i, call := range calls {
			backend.Use(backends[i])
			start := time.Now()
			sink = call()
			times[i] += time.Since(start)
		}
	}
	b.ReportMetric(float64(times[0].Nanoseconds())/float64(b.N), "ns/op")
	b.ReportMetric(100*min(times[1], times[2]).Seconds()/times[0].Seconds(), "%load")
}

func benchmarkStores(b *testing.B) {
	for _, bytes := range pick([]int{16 * kibibyte, inMemory}, []int{16 * kibibyte}) {
		x, y := halves(bytes)
		dst := randomWords(2, len(x))
		compare(b, "Xor", "2x"+byteSize(bytes/2), reading(bytes, func() int { kernels.Xor(dst, x, y); return 0 }),
			peer{"loop", reading(bytes, func() int { loopXor(dst, x, y); return 0 })})
	}
	for _, words := range pick([]int{1, 3, 4, 16}, []int{4}) {
		const rows = 1000
		dst, codes, mask := randomWords(2, rows*words), pool()[:rows*words], randomWords(3, words)
		compare(b, "AndEach", shape(rows, words), reading(8*len(codes), func() int { kernels.AndEach(dst, codes, mask); return 0 }))
	}
}
