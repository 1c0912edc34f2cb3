package kernels

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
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
}

const (
	kibibyte = 1 << 10
	mebibyte = 1 << 20
)

// sink keeps the compiler from dropping a result.
var sink int

// pool is the uniformly random words that all inputs are cut from.
var pool = sync.OnceValue(func() []uint64 {
	return randomWords(1, pick([]int{512 * mebibyte}, []int{64 * mebibyte})[0]/8)
})

func randomWords(seed uint64, n int) []uint64 {
	r, words := rand.NewPCG(seed, seed), make([]uint64, n)
	for i := range words {
		words[i] = r.Uint64()
	}
	return words
}

// halves returns two inputs that have so many bytes together.
func halves(bytes int) (a, b []uint64) { return pool()[:bytes/16], pool()[bytes/16 : bytes/8] }

// pick returns the cases of a full run, or those of a quick one.
func pick(full, quick []int) []int {
	if testing.Short() {
		return quick
	}
	return full
}

// A peer is another implementation of an operation.
type peer struct {
	name string
	run  func(b *testing.B)
}

// compare runs the peers, and then ours on each back end.
func compare(b *testing.B, op, size string, ours func(b *testing.B), peers ...peer) {
	b.Run("op="+op+"/size="+size, func(b *testing.B) {
		for _, p := range peers {
			b.Run("impl="+p.name, p.run)
		}
		if ours != nil {
			backendtest.Each(b, ours)
		}
	})
}

// reading times a call that reads some bytes.
func reading(bytes int, call func() int) func(*testing.B) {
	return func(b *testing.B) {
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
