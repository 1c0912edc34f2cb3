package minhash

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// families returns sets in groups of 20, at every similarity, under descending ids.
func families(h *Hasher, n int) (signatures []Signature, ids []uint64) {
	for i := range n {
		first := i/20*1000 + i%20*(i%20)/4
		signatures, ids = append(signatures, h.Hashes(span(first, first+80))), append(ids, uint64(5*(n-i)))
	}
	return signatures, ids
}

func naivePairs(signatures []Signature, ids []uint64, threshold float64) (pairs []Pair) {
	for i, a := range slices.Backward(signatures) {
		for j, b := range slices.Backward(signatures[:i]) {
			equal := 0.0
			for k, value := range a.values() {
				if value == b.values()[k] {
					equal++
				}
			}
			if s := equal / float64(len(a.values())); s >= threshold {
				pairs = append(pairs, Pair{ids[i], ids[j], s})
			}
		}
	}
	return pairs
}

func allPairs(t *testing.T, signatures []Signature, ids []uint64, opts Options) (pairs []Pair) {
	for pair, err := range Pairs(t.Context(), signatures, ids, opts) {
		pairs = append(pairs, must(pair, err))
	}
	return pairs
}

func TestIndexAndPairsAgainstBruteForce(t *testing.T) {
	const n, size = 200, 100
	signatures, ids := families(must(NewHasher(Params{Size: size})), n)
	for _, threshold := range []float64{1e-9, 0.07, 0.3, 0.7, 0.95, 1} {
		want := naivePairs(signatures, ids, threshold)
		for _, opts := range []Options{{Recall: 1}, {Recall: 0.9}, {Recall: 0.9, MaxMemory: 4*n*size + 15000}, {Recall: 0.9, MaxMemory: 4*n*size + 8*n}} {
			opts.Threshold = threshold
			ix, got := must(Build(t.Context(), signatures, ids, opts)), allPairs(t, signatures, ids, opts)
			if plan := ix.Plan(); float64(len(got)) < opts.Recall*float64(len(want)) || plan.Recall < opts.Recall ||
				opts.MaxMemory > 0 && plan.Memory > opts.MaxMemory || opts.MaxMemory == 0 && plan.Scan {
				t.Errorf("%+v: %d of %d pairs from %v", opts, len(got), len(want), plan)
			}
			matches, rest := map[uint64][]Match{}, want
			for _, p := range got {
				i := slices.Index(rest, p)
				if i < 0 {
					t.Fatalf("%+v: %v is not a pair, or is repeated or out of order", opts, p)
				}
				rest = rest[i+1:]
				matches[p.A], matches[p.B] = append(matches[p.A], Match{p.B, p.Similarity}), append(matches[p.B], Match{p.A, p.Similarity})
			}
			for i, id := range ids {
				want := append(matches[id], Match{id, 1}) //nolint:gocritic // each list is used once
				slices.SortFunc(want, func(a, b Match) int { return cmp.Or(cmp.Compare(b.Similarity, a.Similarity), cmp.Compare(a.ID, b.ID)) })
				if got := must(ix.Within(make([]Match, 1), signatures[i])); !slices.Equal(got[1:], want) {
					t.Fatalf("%+v: id %d finds %v, want %v", opts, id, got[1:], want)
				}
			}
		}
	}
}

// Each query differs from one signature in as many random components as the threshold allows.
func TestRecallAtTheThreshold(t *testing.T) {
	const queries = 1000
	random, s := rand.New(rand.NewPCG(5, 5)), must(NewHasher(Params{Size: 100})).Hashes(span(0, 50))
	for _, opts := range []Options{{Threshold: 0.5, Recall: 0.5}, {Threshold: 0.8}, {Threshold: 0.97, Recall: 1}, {Threshold: 0.7, Recall: 1}} {
		ix, found := must(Build(t.Context(), []Signature{s}, nil, opts)), 0.0
		for i := range queries + 100 {
			query, differing := Signature{params: s.params, words: slices.Clone(s.words)}, int(math.Round(100*(1-opts.Threshold)))+i/queries
			for _, j := range random.Perm(100)[:differing] {
				query.values()[j]++
			}
			got := must(ix.Within(nil, query))
			if found += float64(len(got)); len(got) > 0 && i >= queries {
				t.Fatalf("%+v: %v is below the threshold", opts, got)
			}
		}
		if p := ix.Plan().Recall; p < cmp.Or(opts.Recall, 0.9) || found < queries*p-3*math.Sqrt(queries*p*(1-p)) {
			t.Errorf("%+v: %v of %d from %v", opts, found, queries, ix.Plan())
		}
	}
}

func TestPairsAreRepeatable(t *testing.T) {
	signatures, ids := families(must(NewHasher(Params{Size: 64, Method: ProbMinHash})), 200)
	opts := Options{Threshold: 0.6, Recall: 0.5}
	want := allPairs(t, signatures, ids, opts)
	backendtest.Each(t, func(t *testing.T) {
		if opts.Workers++; len(want) == 0 || !slices.Equal(allPairs(t, signatures, ids, opts), want) {
			t.Errorf("the pairs differ with %d workers", opts.Workers)
		}
	})
}

// The cluster has more pairs than a wave holds, and the rest more rows.
func TestPairsStreamsWaves(t *testing.T) {
	const cluster, n = 400, waveRows + 1000
	h, signatures := must(NewHasher(Params{Size: 16})), make([]Signature, n)
	for i := range signatures {
		signatures[i] = h.Hashes([]uint64{uint64(max(i, cluster-1) / 2)})
	}
	opts := Options{Threshold: 1, Workers: 3}
	if got, want := len(allPairs(t, signatures, nil, opts)), cluster*(cluster-1)/2+(n-cluster)/2; got != want {
		t.Errorf("%d pairs, want %d", got, want)
	}
	for pair, err := range Pairs(t.Context(), signatures, nil, opts) {
		if pair != (Pair{0, 1, 1}) || err != nil {
			t.Error(pair, err)
		}
		break
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last error
	for _, last = range Pairs(ctx, signatures, nil, opts) {
		cancel()
	}
	if !errors.Is(last, context.Canceled) {
		t.Errorf("a cancelled join ended with %v", last)
	}
}

func TestEmptyIndexStatsAndAllocations(t *testing.T) {
	signatures, _ := families(must(NewHasher(Params{})), 40)
	opts := Options{Threshold: 0.5}
	empty, ix := must(Build(t.Context(), nil, nil, opts)), must(Build(t.Context(), signatures, nil, opts))
	if got := must(empty.Within(nil, signatures[0])); len(got)+empty.Len()+len(allPairs(t, nil, nil, opts)) != 0 {
		t.Errorf("an empty index finds %v", got)
	}
	if stats := must(ix.Explain(signatures[0])); stats.Probes != ix.Plan().Tables || stats.Candidates > 20 || stats.Matches != len(must(ix.Within(nil, signatures[0]))) {
		t.Errorf("%v: got %+v", ix.Plan(), stats)
	}
	dst, allocations := make([]Match, 0, 40), math.Inf(1)
	for range 20 { // the race detector makes pools drop some of their items
		allocations = min(allocations, testing.AllocsPerRun(1, func() { must(ix.Within(dst, signatures[0])) }))
	}
	if allocations > 0 {
		t.Errorf("a query allocates %v times", allocations)
	}
}

// A row of an odd size has half a word of padding.
func TestAnOddSizeStaysWithinMaxMemory(t *testing.T) {
	const size, n = 15, 400
	signatures, _ := families(must(NewHasher(Params{Size: size})), n)
	rows := int64(len(signatures))
	for budget := 4 * (size + 1) * rows; budget < 8*size*rows; budget += rows {
		plan := must(Build(t.Context(), signatures, nil, Options{Threshold: 0.7, MaxMemory: budget})).Plan()
		if plan.Memory > budget {
			t.Errorf("a budget of %d bytes gave %d, in %v", budget, plan.Memory, plan)
		}
	}
}
