package index

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/index"
)

// BenchmarkJoins times Pairs against Build and a batch of all rows, which should take three times as long
// on orb256. It also times Dedupe against Clusters.
func BenchmarkJoins(b *testing.B) {
	eachWorkload(b, func(b *testing.B, w *workload) {
		b.Run("op=Pairs", w.pairsAgainstBatch)
		for workers := 1; workers <= min(2, runtime.GOMAXPROCS(0)); workers++ {
			opts := w.options()
			opts.Workers = workers
			b.Run(fmt.Sprint("op=Dedupe/workers=", workers), func(b *testing.B) {
				ours, other := func() { dedupe(b, w.codes, opts) }, func() { cluster(b, w.codes, opts) }
				turns.Alternate(b, 1, 1, turns.Cold(ours), turns.Cold(other), "clusters")
			})
		}
	}, "simhash64", "phash64", "orb256")
}

func (w *workload) pairsAgainstBatch(b *testing.B) {
	const batchRows = 4096
	var pairs, matches int
	join := func() {
		pairs = 0
		for _, err := range index.Pairs(b.Context(), w.codes, nil, w.options()) {
			if err != nil {
				b.Fatal(err)
			}
			pairs++
		}
	}
	batch := func() {
		ix := w.build(b, w.options())
		var lists [][]index.Match
		matches = 0
		for queries := range slices.Chunk(w.codes, batchRows*w.words) {
			var err error
			lists, err = ix.WithinBatch(b.Context(), lists, queries, w.radius)
			check(b, err)
			for _, list := range lists {
				matches += len(list) - 1 // each finds itself
			}
		}
	}
	turns.Alternate(b, 1, 1, turns.Cold(join), turns.Cold(batch), "batch")
	if matches != 2*pairs {
		b.Fatalf("%d pairs, but %d matches", pairs, matches)
	}
	b.ReportMetric(float64(pairs), "pairs")
}

// dedupe returns how many codes are dropped.
func dedupe(b *testing.B, codes []uint64, opts index.Options) int {
	dropped, err := index.Dedupe(b.Context(), codes, nil, opts)
	check(b, err)
	return len(dropped)
}

// cluster returns how many codes are in a cluster, and not its first.
func cluster(b *testing.B, codes []uint64, opts index.Options) (later int) {
	groups, err := index.Clusters(b.Context(), codes, nil, opts)
	check(b, err)
	for _, group := range groups {
		later += len(group) - 1
	}
	return later
}

// findNearest returns how many codes find another before themselves.
func findNearest(b *testing.B, codes []uint64, opts index.Options) (later int) {
	ix, err := index.Build(b.Context(), codes, nil, opts)
	check(b, err)
	lists, err := ix.NearestBatch(b.Context(), nil, codes, 10)
	check(b, err)
	for row, list := range lists {
		if list[0].ID != uint64(row) {
			later++
		}
	}
	return later
}

// BenchmarkCrowds times 200,000 codes that all match each other against 20,000. The target for x-tenth is 13.
func BenchmarkCrowds(b *testing.B) {
	const few, many, others = 20_000, 200_000, 100_000
	type job func(*testing.B, []uint64, index.Options) int
	for _, opts := range []index.Options{{Bits: 64, Radius: 10}, {Bits: 256, Radius: 31}, {Bits: 2048, Radius: 64}} {
		opts.Workers = 1
		for _, c := range []struct {
			name          string
			flips, others int
		}{{"equal", 0, 0}, {"distinct", opts.Radius / 2, 0}, {"amid", opts.Radius / 2, others}} {
			run := func(op string, do job) {
				b.Run(fmt.Sprintf("size=%s%d/op=%s", c.name, opts.Bits, op), func(b *testing.B) {
					side := func(n int) turns.Turn {
						codes := crowd(opts.Bits, n, c.flips, c.others)
						return turns.Cold(func() {
							if got := do(b, codes, opts); got < n-1 {
								b.Fatalf("only %d of %d codes have an earlier match", got, n)
							}
						})
					}
					turns.Alternate(b, 5, 1, side(many), side(few), "tenth")
				})
			}
			run("Dedupe", dedupe)
			run("Clusters", cluster)
			if c.flips == 0 {
				run("Nearest", findNearest)
			}
		}
	}
}

// crowd returns n codes with up to so many flips of one code, in random order among other, uniform codes.
func crowd(bits, n, flips, others int) []uint64 {
	rng, words := rand.New(rand.NewPCG(1, 2)), bits/64
	centre, codes := randomWords(rng, words), randomWords(rng, (n+others)*words)
	for _, row := range rng.Perm(n + others)[:n] {
		code := codes[row*words:][:words]
		copy(code, centre)
		for range flips {
			bit := rng.IntN(bits)
			code[bit/64] ^= 1 << (bit % 64)
		}
	}
	return codes
}

// BenchmarkGroups times Dedupe on groups of near codes that lie side by side, as the frames of videos do.
func BenchmarkGroups(b *testing.B) {
	const rows = 300_000
	for _, size := range []int{3, 10, 30, 100, 300, 3000} {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 2))
			var codes []uint64
			for range rows / size {
				centre := rng.Uint64()
				for range size {
					codes = append(codes, centre^1<<rng.IntN(64)^1<<rng.IntN(64))
				}
			}
			for b.Loop() {
				dedupe(b, codes, index.Options{Bits: 64, Radius: 4, Workers: 1})
			}
		})
	}
}
