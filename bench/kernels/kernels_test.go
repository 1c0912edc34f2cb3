package kernels

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/backends"
)

func BenchmarkKernels(b *testing.B) {
	benchmarkBandwidth(b)
	benchmarkAndCount(b)
	benchmarkCountsInMemory(b)
	benchmarkRatios(b)
	benchmarkPairs(b)
	benchmarkStores(b)
	benchmarkWithin(b)
	benchmarkWidths(b)
	benchmarkNearest(b)
	benchmarkBatches(b)
	benchmarkJobs(b)
}

const (
	kibibyte = 1 << 10
	mebibyte = 1 << 20
)

// sink keeps the compiler from dropping a result.
var sink int

// pool is the uniformly random words that all inputs are cut from.
var pool = sync.OnceValue(func() []uint64 { return randomWords(1, 512*mebibyte/8) })

func randomWords(seed uint64, n int) []uint64 {
	r, words := rand.NewPCG(seed, seed), make([]uint64, n)
	for i := range words {
		words[i] = r.Uint64()
	}
	return words
}

// halves returns two inputs that have so many bytes together.
func halves(bytes int) (a, b []uint64) { return pool()[:bytes/16], pool()[bytes/16 : bytes/8] }

// A peer is another implementation of an operation.
type peer struct {
	name string
	run  func(b *testing.B)
}

// plainLoop names the peer that is plain Go, which every operation should have.
const plainLoop = "loop"

// compare runs the plain loop, then ours on each back end from the lowest up, and
// then the other peers. benchstat takes the first that it meets as its base.
func compare(b *testing.B, op, size string, ours func(b *testing.B), peers ...peer) {
	b.Run("op="+op+"/size="+size, func(b *testing.B) {
		for _, p := range peers {
			if p.name == plainLoop {
				b.Run("impl="+p.name, p.run)
			}
		}
		backends.LowestFirst(b, ours)
		for _, p := range peers {
			if p.name != plainLoop {
				b.Run("impl="+p.name, p.run)
			}
		}
	})
}

// reading times a call that reads some bytes.
func reading(bytes int, call func() int) func(*testing.B) {
	return func(b *testing.B) {
		// A sample is short, so one call with cold caches would show in it.
		if bytes <= inMemory {
			sink = call()
		}
		b.SetBytes(int64(bytes))
		for b.Loop() {
			sink = call()
		}
	}
}

func byteSize(bytes int) string {
	if bytes >= mebibyte {
		return fmt.Sprintf("%dMiB", bytes/mebibyte)
	}
	return fmt.Sprintf("%dKiB", bytes/kibibyte)
}

// shape names some codes by their number and bits, such as 100kx64.
func shape(rows, words int) string {
	switch {
	case rows%1e6 == 0:
		return fmt.Sprintf("%dMx%d", rows/1e6, 64*words)
	case rows%1e3 == 0:
		return fmt.Sprintf("%dkx%d", rows/1e3, 64*words)
	}
	return fmt.Sprintf("%dx%d", rows, 64*words)
}
