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
	for _, size := range []int{1, 4, 16, 64, 256, 1 << 10, 4 << 10, 16 << 10, 64 << 10, 512 << 10} {
		bytes := size * kibibyte
		x := pool()[:bytes/8]
		set := bitset.From(x)
		compare(b, "Popcount", byteSize(bytes), reading(bytes, func() int { return kernels.Popcount(x) }),
			peer{plainLoop, reading(bytes, func() int { return loopPopcount(x) })},
			peer{"bitset", reading(bytes, func() int { return int(set.Count()) })},
			peer{"load", reading(bytes, func() int { return int(load.Sequential(x)) })},
			peer{"load-four-streams", reading(bytes, func() int { return int(load.FourStreams(x)) })})
	}
}

func benchmarkAndCount(b *testing.B) {
	for _, bytes := range []int{16 * kibibyte, inMemory} {
		x, y := halves(bytes)
		setX, setY := bitset.From(x), bitset.From(y)
		peers := []peer{
			{plainLoop, reading(bytes, func() int { return loopAndCount(x, y) })},
			{"bitset", reading(bytes, func() int { return int(setX.IntersectionCardinality(setY)) })},
		}
		compare(b, "AndCount", "2x"+byteSize(bytes/2), reading(bytes, func() int { return kernels.AndCount(x, y) }),
			append(peers, roaringPeers(bytes)...)...)
	}
}

func benchmarkCountsInMemory(b *testing.B) {
	whole := pool()[:inMemory/8]
	x, y := halves(inMemory)
	const third = inMemory / 8 / 3 &^ 7
	first, second, mask := whole[:third], whole[third:2*third], whole[2*third:3*third]
	counts := []struct {
		op, size   string
		ours, loop func() int
	}{
		{"Popcount", "64MiB", func() int { return kernels.Popcount(whole) }, func() int { return loopPopcount(whole) }},
		{"AndCount", "2x32MiB", func() int { return kernels.AndCount(x, y) }, func() int { return loopAndCount(x, y) }},
		{"Hamming", "2x32MiB", func() int { return kernels.Hamming(x, y) }, func() int { return loopHamming(x, y) }},
		{
			"MaskedHamming", "3x21MiB",
			func() int { return kernels.MaskedHamming(first, second, mask) },
			func() int { return loopMaskedHamming(first, second, mask) },
		},
		{"OrCount", "2x32MiB", func() int { return kernels.OrCount(x, y) }, func() int { return loopOrCount(x, y) }},
		{"AndNotCount", "2x32MiB", func() int { return kernels.AndNotCount(x, y) }, func() int { return loopAndNotCount(x, y) }},
		{
			"PopcountBytes", "64MiB",
			func() int { return kernels.PopcountBytes(unaligned(whole)) },
			func() int { return loopPopcountBytes(unaligned(whole)) },
		},
		{
			"HammingBytes", "2x32MiB",
			func() int { return kernels.HammingBytes(unaligned(x), unaligned(y)) },
			func() int { return loopHammingBytes(unaligned(x), unaligned(y)) },
		},
	}
	for _, c := range counts {
		compare(b, c.op+"InMemory", c.size, func(b *testing.B) { besideLoads(b, c.ours) },
			peer{plainLoop, func(b *testing.B) { besideLoads(b, c.loop) }})
	}
}

// unaligned returns the bytes of x from the second on.
func unaligned(x []uint64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 8*len(x))[1:]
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
	// One turn takes about as long as a sample, and would be too few for a steady ratio.
	const turns = 4
	for b.Loop() {
		for range turns {
			for i, call := range calls {
				backend.Use(backends[i])
				start := time.Now()
				sink = call()
				times[i] += time.Since(start)
			}
		}
	}
	b.ReportMetric(float64(times[0].Nanoseconds())/float64(turns*b.N), "ns/op")
	b.ReportMetric(100*min(times[1], times[2]).Seconds()/times[0].Seconds(), "%load")
}

func benchmarkStores(b *testing.B) {
	for _, bytes := range []int{16 * kibibyte, inMemory} {
		x, y := halves(bytes)
		dst := randomWords(2, len(x))
		compare(b, "Xor", "2x"+byteSize(bytes/2), reading(bytes, func() int { kernels.Xor(dst, x, y); return 0 }),
			peer{plainLoop, reading(bytes, func() int { loopXor(dst, x, y); return 0 })})
	}
	for _, words := range []int{1, 3, 4, 16} {
		const rows = 1000
		dst, codes, mask := randomWords(2, rows*words), pool()[:rows*words], randomWords(3, words)
		compare(b, "AndEach", shape(rows, words), reading(8*len(codes), func() int { kernels.AndEach(dst, codes, mask); return 0 }),
			peer{plainLoop, reading(8*len(codes), func() int { loopAndEach(dst, codes, mask); return 0 })})
	}
}
