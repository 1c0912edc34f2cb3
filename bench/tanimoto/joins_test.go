package tanimoto

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/index/tanimoto"
)

// BenchmarkTanimotoJoins times Pairs on the molecules against a tenth of them, which have a hundredth of
// the pairs. The target for x-tenth is 20. It also times Dedupe against Clusters.
func BenchmarkTanimotoJoins(b *testing.B) {
	if !sources[0].available() {
		b.Skip("needs the molecules")
	}
	w := molecules(b)
	opts := tanimoto.Options{Bits: w.bits, Threshold: 0.7, Workers: 1}
	b.Run("op=Pairs", func(b *testing.B) {
		eachVectorBackend(b, func(b *testing.B) {
			side := func(rows int) turns.Turn {
				return turns.Cold(func() {
					for _, err := range tanimoto.Pairs(b.Context(), w.codes[:rows*w.words], nil, opts) {
						if err != nil {
							b.Fatal(err)
						}
					}
				})
			}
			turns.Alternate(b, 3, 1, side(w.rows()), side(w.rows()/10), "tenth")
		})
	})
	b.Run("op=Dedupe", func(b *testing.B) {
		ours, other := func() { dedupe(b, w.codes, opts) }, func() { cluster(b, w.codes, opts) }
		turns.Alternate(b, 3, 1, turns.Cold(ours), turns.Cold(other), "clusters")
	})
}

// dedupe returns how many codes are dropped.
func dedupe(b *testing.B, codes []uint64, opts tanimoto.Options) int {
	dropped, err := tanimoto.Dedupe(b.Context(), codes, nil, opts)
	check(b, err)
	return len(dropped)
}

// cluster returns how many codes are in a cluster, and not its first.
func cluster(b *testing.B, codes []uint64, opts tanimoto.Options) (later int) {
	groups, err := tanimoto.Clusters(b.Context(), codes, nil, opts)
	check(b, err)
	for _, group := range groups {
		later += len(group) - 1
	}
	return later
}

// nearest returns how many codes find another before themselves.
func nearest(b *testing.B, codes []uint64, opts tanimoto.Options) (later int) {
	ix, err := tanimoto.Build(b.Context(), codes, nil, opts)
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

// BenchmarkTanimotoCrowds times 200,000 codes that all match each other against 20,000. The target for x-tenth is 13.
func BenchmarkTanimotoCrowds(b *testing.B) {
	const few, many, others = 20_000, 200_000, 50_000
	type job func(*testing.B, []uint64, tanimoto.Options) int
	for _, bits := range []int{64, 256, 2048} {
		opts := tanimoto.Options{Bits: bits, Threshold: 0.7, Workers: 1}
		for _, c := range []struct {
			name          string
			flips, others int
		}{{"equal", 0, 0}, {"distinct", 5, 0}, {"amid", 5, others}} {
			run := func(op string, do job) {
				b.Run(fmt.Sprintf("size=%s%d/op=%s", c.name, bits, op), func(b *testing.B) {
					side := func(n int) turns.Turn {
						codes := crowd(bits, n, c.flips, c.others)
						return turns.Cold(func() {
							if got := do(b, codes, opts); got < n-1 {
								b.Fatalf("only %d of %d codes have an earlier match", got, n)
							}
						})
					}
					turns.Alternate(b, 3, 1, side(many), side(few), "tenth")
				})
			}
			run("Dedupe", dedupe)
			run("Clusters", cluster)
			if c.flips == 0 {
				run("Nearest", nearest)
			}
		}
	}
}

// crowd returns n codes with up to so many flips of one that has 48 ones, in random order among other codes.
// Those have about 48 ones too, or a quarter of a narrow code.
func crowd(bits, n, flips, others int) []uint64 {
	const ones = 48
	rng, words := rand.New(rand.NewPCG(1, 2)), bits/64
	centre, codes := make([]uint64, words), make([]uint64, (n+others)*words)
	flip := func(code []uint64, bit int) { code[bit/64] ^= 1 << (bit % 64) }
	for _, bit := range rng.Perm(bits)[:ones] {
		flip(centre, bit)
	}
	for i, row := range rng.Perm(n + others) {
		code, count := codes[row*words:][:words], min(ones, bits/4)
		if i < n {
			copy(code, centre)
			count = flips
		}
		for range count {
			flip(code, rng.IntN(bits))
		}
	}
	return codes
}
