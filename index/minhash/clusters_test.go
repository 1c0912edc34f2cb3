package minhash

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
)

// naiveClusters gives both ends of each pair the lesser of their names, until none changes.
func naiveClusters(pairs []Pair) (clusters [][]uint64) {
	names := map[uint64]uint64{}
	for _, p := range pairs {
		names[p.A], names[p.B] = p.A, p.B
	}
	for changed := true; changed; {
		changed = false
		for _, p := range pairs {
			if a, b := names[p.A], names[p.B]; a != b {
				names[p.A], names[p.B], changed = min(a, b), min(a, b), true
			}
		}
	}
	groups := map[uint64][]uint64{}
	for _, id := range slices.Sorted(maps.Keys(names)) {
		groups[names[id]] = append(groups[names[id]], id)
	}
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		clusters = append(clusters, groups[name])
	}
	return clusters
}

// edited returns a set with up to so many elements replaced.
func edited(random *rand.Rand, set []uint64, edits int) []uint64 {
	set = slices.Clone(set)
	for range edits {
		set[random.IntN(len(set))] = random.Uint64()
	}
	return set
}

func TestClustersAreTheGroupsOfPairs(t *testing.T) {
	for seed := range uint64(120) {
		random := rand.New(rand.NewPCG(seed, 17))
		size := []int{1, 16, 80, 200}[seed%4]
		h, n := must(NewHasher(Params{Size: size, Method: Method(random.IntN(2))})), random.IntN(400)
		// A set is a copy or an edit of a template or of any set before it, which gives
		// twins, crowds, chains and strays.
		sets, edits := [][]uint64{span(0, 60), span(12, 72), span(900, 960)}, 2+random.IntN(20)
		var signatures []Signature
		var ids []uint64
		for _, id := range random.Perm(n) {
			from := sets[random.IntN([]int{3, len(sets)}[random.IntN(2)])]
			sets = append(sets, edited(random, from, random.IntN(edits)))
			signatures, ids = append(signatures, h.Hashes(sets[len(sets)-1])), append(ids, uint64(3*id))
		}
		opts := Options{Threshold: []float64{0.4, 0.7, 0.8, 0.9, 1}[seed%5], Recall: []float64{0.2, 0.9, 1}[seed%3], Workers: 1 + random.IntN(4)}
		if seed%7 == 0 {
			opts.MaxMemory = int64(n*(4*size+8) + random.IntN(2)*n*12) // a scan, or few tables
		}
		if random.IntN(3) == 0 {
			ids = nil
		}
		if got, want := must(Clusters(t.Context(), signatures, ids, opts)), naiveClusters(allPairs(t, signatures, ids, opts)); !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d, %+v: got %v, want %v", seed, opts, got, want)
		}
	}
}

// Each family is large enough to call for a new pivot, and has strays.
func TestClustersOfLargeFamiliesInOneBucket(t *testing.T) {
	const n, size = 6 * largeGroup, 80
	random, h := rand.New(rand.NewPCG(2, 17)), must(NewHasher(Params{Size: size}))
	signatures, ids := make([]Signature, n), make([]uint64, n)
	for i := range signatures {
		first := 20 * random.IntN(3)
		signatures[i], ids[i] = h.Hashes(edited(random, span(first, first+100), 6+random.IntN(10))), uint64(n-i)
	}
	want := naiveClusters(naivePairs(signatures, ids, 0.8))
	for _, opts := range []Options{{Threshold: 0.8, Recall: 1}, {Threshold: 0.8, MaxMemory: n * (4*size + 8)}} {
		if got := must(Clusters(t.Context(), signatures, ids, opts)); len(want) < 3 || len(want[0]) < largeGroup || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v: got %v, want %v", opts, got, want)
		}
	}
}

// A table keeps only some bits of a hash, so it also finds a few pairs that share no band. Which
// ones depends on the table's size, so they must not count.
func TestPairsThatOnlyCollideAreNoMatches(t *testing.T) {
	params, opts := &Params{Size: 4}, Options{Threshold: 0.5, Recall: 0.1}
	if plan := must(Build(t.Context(), nil, nil, Options{Threshold: 0.5, Recall: 0.1, Params: *params})).Plan(); plan.Tables != 1 || plan.Hashes != 2 {
		t.Fatalf("the plan is %v", plan)
	}
	seen := map[uint32]Signature{}
	for value := uint32(0); ; value++ {
		s := Signature{params, []uint32{value, value, 1, 1}}
		key := hashtables.Key(hashValues(s.words[:2]), 2)
		if other, ok := seen[key]; ok {
			both := []Signature{other, s}
			if pairs, clusters := allPairs(t, both, nil, opts), must(Clusters(t.Context(), both, nil, opts)); len(pairs) != 0 || len(clusters) != 0 {
				t.Errorf("the pairs are %v, and the clusters %v", pairs, clusters)
			}
			if stats := must(must(Build(t.Context(), both, nil, opts)).Explain(s)); stats.Candidates != 2 || stats.Matches != 1 {
				t.Errorf("a query gave %+v", stats)
			}
			return
		}
		seen[key] = s
	}
}

// With so few values, chains wind towards the pivot as well as away from it, each step at the threshold.
func TestClustersOfChainsAtTheThreshold(t *testing.T) {
	const n, size = 60, 4
	params := &Params{Size: size}
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 17))
		signatures, ids := make([]Signature, n), make([]uint64, n)
		for i := range signatures {
			signatures[i], ids[i] = Signature{params, []uint32{random.Uint32N(5), random.Uint32N(5), random.Uint32N(5), random.Uint32N(5)}}, uint64(i)
		}
		opts := Options{Threshold: 0.75, MaxMemory: n * (4*size + 8)} // a scan, which has one bucket
		if got, want := must(Clusters(t.Context(), signatures, ids, opts)), naiveClusters(naivePairs(signatures, ids, 0.75)); !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

// Copies are looked for by 32 bits of a hash, which some of 100,000 unrelated signatures share.
func TestSignaturesWithEqualHashesAreNotCopies(t *testing.T) {
	params, seen := &Params{Size: 2}, map[uint32]Signature{}
	for value := uint32(0); ; value++ {
		s := Signature{params, []uint32{value, value}}
		hash := uint32(hashValues(s.words))
		if other, ok := seen[hash]; ok {
			if got := must(Clusters(t.Context(), []Signature{other, s}, nil, Options{Threshold: 0.5})); len(got) != 0 {
				t.Errorf("got %v", got)
			}
			return
		}
		seen[hash] = s
	}
}

func TestClustersRefuses(t *testing.T) {
	s, opts := must(NewHasher(Params{})).Hashes(span(0, 9)), Options{Threshold: 0.5}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	failure := func(_ [][]uint64, err error) error { return err }
	for want, err := range map[error]error{
		context.Canceled: failure(Clusters(ctx, []Signature{s, s}, nil, opts)),
		ErrOptions:       failure(Clusters(t.Context(), nil, nil, Options{})),
		ErrValue:         failure(Clusters(t.Context(), []Signature{s, {}}, nil, opts)),
		ErrDuplicateID:   failure(Clusters(t.Context(), []Signature{s, s}, []uint64{4, 4}, opts)),
	} {
		if !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestJoinsOfCopiesHoldLessThanTheSignatures(t *testing.T) {
	const n = 50_000
	signatures := slices.Repeat([]Signature{must(NewHasher(Params{})).Hashes(span(0, 9))}, n)
	opts := Options{Threshold: 0.9, Workers: 8}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	if got := must(Clusters(t.Context(), signatures, nil, opts)); len(got) != 1 || len(got[0]) != n {
		t.Errorf("%d clusters, want one of %d", len(got), n)
	}
	for pair, err := range Pairs(t.Context(), signatures, nil, opts) {
		if pair != (Pair{0, 1, 1}) || err != nil {
			t.Error(pair, err)
		}
		break
	}
	runtime.ReadMemStats(&after)
	if got := after.TotalAlloc - before.TotalAlloc; got > n*4*defaultSize/2 {
		t.Errorf("they allocate %d bytes for %d of signatures", got, n*4*defaultSize)
	}
}

// BenchmarkClusters has one family, of a template of 200 elements with some replaced.
func BenchmarkClusters(b *testing.B) {
	h := must(NewHasher(Params{Size: 80}))
	for _, edits := range []int{0, 5, 10, 15} {
		for _, n := range []int{1e4, 1e5, 1e6} {
			b.Run(fmt.Sprintf("edits=%d/n=%d", edits, n), func(b *testing.B) {
				random, template, signatures := rand.New(rand.NewPCG(1, 2)), span(0, 200), make([]Signature, n)
				for i := range signatures {
					signatures[i] = h.Hashes(edited(random, template, edits))
				}
				for b.Loop() {
					must(Clusters(b.Context(), signatures, nil, Options{Threshold: 0.8, Recall: 0.99}))
				}
			})
		}
	}
}

// BenchmarkCrowds has signatures that all match each other. Ten times as many should take ten times as long.
func BenchmarkCrowds(b *testing.B) {
	h := must(NewHasher(Params{}))
	template := span(0, 200)
	random := rand.New(rand.NewPCG(1, 2))
	sets := map[string]func() []uint64{
		"equal": func() []uint64 { return template },
		"near":  func() []uint64 { return edited(random, template, 4) },
		"empty": func() []uint64 { return nil },
	}
	opts := Options{Threshold: 0.8}
	for _, kind := range slices.Sorted(maps.Keys(sets)) {
		for _, n := range []int{20_000, 200_000} {
			signatures := make([]Signature, n)
			for i := range signatures {
				signatures[i] = h.Hashes(sets[kind]())
			}
			b.Run(fmt.Sprintf("op=Clusters/sets=%s/n=%d", kind, n), func(b *testing.B) {
				for b.Loop() {
					must(Clusters(b.Context(), signatures, nil, opts))
				}
			})
			b.Run(fmt.Sprintf("op=Dedupe/sets=%s/n=%d", kind, n), func(b *testing.B) {
				for b.Loop() {
					must(Dedupe(b.Context(), signatures, nil, opts))
				}
			})
		}
	}
}
