package lsh

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"testing"

	dgryski "github.com/dgryski/go-minhash"

	"github.com/coverlsh/coverlsh/index/minhash"
	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// runSign cycles through several sets, so that no branch predictor learns one.
func runSign(b *testing.B, name string, elements, components int) {
	random, sets := rand.New(rand.NewPCG(4, 4)), make([][]uint64, max(200_000/elements, 2))
	for i := range sets {
		for range elements {
			sets[i] = append(sets[i], random.Uint64())
		}
	}
	run := func(sign func(set []uint64)) func(*testing.B) {
		return func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				sign(sets[i%len(sets)])
			}
		}
	}
	ours := func(method minhash.Method) func(*testing.B) {
		hasher := must(minhash.NewHasher(minhash.Params{Size: components, Method: method}))
		return run(func(set []uint64) { hasher.Hashes(set) })
	}
	b.Run(name, func(b *testing.B) {
		backendtest.Each(b, ours(minhash.Classical))
		b.Run("impl=probminhash", ours(minhash.ProbMinHash))
		// The peer wants two hashes of each element. These are about the cheapest there are.
		first := func(b []byte) uint64 { return splitmix.Mix(binary.LittleEndian.Uint64(b)) }
		second := func(b []byte) uint64 { return splitmix.Mix(^binary.LittleEndian.Uint64(b)) }
		element := make([]byte, 8)
		b.Run("impl=dgryski", run(func(set []uint64) {
			signature := dgryski.NewMinWise(first, second, components)
			for _, x := range set {
				binary.LittleEndian.PutUint64(element, x)
				signature.Push(element)
			}
		}))
	})
}

// licences returns the sorted, distinct shingles of each text in SPDX's list.
func licences(path string) (sets [][]uint64) {
	var list map[string]struct{ LicenseText string }
	if err := json.Unmarshal(must(os.ReadFile(path)), &list); err != nil {
		panic(err)
	}
	for _, name := range slices.Sorted(maps.Keys(list)) {
		shingles := must(minhash.Shingles(nil, list[name].LicenseText, 3))
		slices.Sort(shingles)
		sets = append(sets, slices.Compact(shingles))
	}
	return sets
}

// editions returns sets in families of ten, each a little further from the first.
func editions() (sets [][]uint64) {
	for i := range uint64(700) {
		set := make([]uint64, 500)
		for j := range set {
			set[j] = i/10<<32 + i%10*10 + uint64(j)
		}
		sets = append(sets, set)
	}
	return sets
}

func jaccard(a, b []uint64) float64 {
	shared, total := 0, len(a)+len(b)
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0] < b[0]:
			a = a[1:]
		case a[0] > b[0]:
			b = b[1:]
		default:
			a, b, shared = a[1:], b[1:], shared+1
		}
	}
	return float64(shared) / float64(total-shared)
}

// runPairs signs and joins sets at a threshold of 0.7. Its recall is of the pairs
// whose true similarity is at least 0.8.
func runPairs(b *testing.B, name string, load func() [][]uint64) {
	prepare := sync.OnceValues(func() ([][]uint64, map[[2]uint64]bool) {
		sets, similar := load(), map[[2]uint64]bool{}
		for i, a := range sets {
			for j, b := range sets[:i] {
				if 5*min(len(a), len(b)) >= 4*max(len(a), len(b)) && jaccard(a, b) >= 0.8 {
					similar[[2]uint64{uint64(j), uint64(i)}] = true
				}
			}
		}
		return sets, similar
	})
	for _, method := range []minhash.Method{minhash.Classical, minhash.ProbMinHash} {
		b.Run(fmt.Sprintf("op=Pairs/size=%s/impl=%v", name, method), func(b *testing.B) {
			sets, similar := prepare()
			hasher, signatures, found := must(minhash.NewHasher(minhash.Params{Method: method})), make([]minhash.Signature, len(sets)), 0
			for b.Loop() {
				for i, set := range sets {
					signatures[i] = hasher.Hashes(set)
				}
				found = 0
				for pair, err := range minhash.Pairs(context.Background(), signatures, nil, minhash.Options{Threshold: 0.7, Workers: 1}) {
					if similar[[2]uint64{must(pair, err).A, pair.B}] {
						found++
					}
				}
			}
			b.ReportMetric(float64(found)/float64(len(similar)), "recall")
			b.ReportMetric(float64(len(similar)), "pairs")
		})
	}
}

func BenchmarkMinHash(b *testing.B) {
	for _, n := range pick([]int{1000}, []int{10, 100, 1000, 10_000, 100_000, 1_000_000}) {
		runSign(b, fmt.Sprintf("op=Elements/size=%d", n), n, 256)
	}
	for _, m := range pick(nil, []int{64, 256, 1024, 4096, 16384}) {
		runSign(b, fmt.Sprintf("op=Components/size=%d", m), 100_000, m)
	}
	if path := dataFile("public/spdx-full.json"); path != "" {
		runPairs(b, "spdx", func() [][]uint64 { return licences(path) })
	} else {
		runPairs(b, "editions", editions)
	}
}
