package jaccard

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// tunings force each way to compare.
var tunings = map[string]tuning{
	"usual":          usualTuning,
	"no index":       {smallGroup: math.MaxInt, largeGroup: 8},
	"index at once":  {smallGroup: 1, patience: -1000, largeGroup: math.MaxInt},
	"index in waves": {smallGroup: 1, patience: 20, largeGroup: 8},
}

func pairsOf(t testing.TB, rows []string, opts Options) (pairs []Pair) {
	t.Helper()
	err := Pairs(t.Context(), corpusOf(rows), opts, func(p Pair) error {
		pairs = append(pairs, p)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return pairs
}

func dropsOf(t testing.TB, rows []string, against Corpus, opts Options) []Drop {
	t.Helper()
	drops, err := Dedupe(t.Context(), corpusOf(rows), against, opts)
	if err != nil {
		t.Fatal(err)
	}
	return drops
}

func same[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("%s: result %d is %v, want %v", what, i, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s: %d results, want %d", what, len(got), len(want))
	}
}

// withGaps returns the rows with some between them that give no text.
func withGaps(rng *rand.Rand, rows []string) []string {
	rows = slices.Clone(rows)
	for range 5 {
		rows = slices.Insert(rows, rng.IntN(len(rows)+1), gap)
	}
	return rows
}

// No pair of these corpora happens to be missed, so all results must be the naive ones.
func TestResultsAreTheNaiveOnes(t *testing.T) {
	thresholds := []float64{0.8, 0.1, 0.5, 1, 0.3, 2.0 / 3, 0.9, 1e-300, 0.2, 0.75}
	if testing.Short() {
		thresholds = thresholds[:2]
	}
	for seed, threshold := range thresholds {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		words := 1 + seed%3
		rows := families(rng, 200, []int{80, 30, 8, 150}[seed%4], []int{5000, 200, 40}[seed%3])
		truth := newTruth(rows, words)
		split := len(rows) / 3
		wantClusters, wantUnmatched := truth.clusters(threshold)
		if len(wantClusters) == 0 {
			t.Fatalf("nothing matches at %v", threshold)
		}
		for name, tuning := range tunings {
			t.Logf("threshold %v, %s", threshold, name)
			opts := Options{Threshold: threshold, Shingle: words, Workers: 1 + rng.IntN(4), TempDir: t.TempDir(), tuning: tuning}
			all := withGaps(rng, rows)
			before, last := withGaps(rng, rows[:split]), withGaps(rng, rows[split:])

			same(t, "Pairs", pairsOf(t, all, opts), truth.pairs(threshold))
			same(t, "Dedupe", dropsOf(t, all, nil, opts), truth.dedupe(0, threshold))
			same(t, "Dedupe against", dropsOf(t, last, corpusOf(before), opts), truth.dedupe(split, threshold))

			clusters, unmatched, err := Clusters(t.Context(), corpusOf(all), opts)
			if err != nil || unmatched != wantUnmatched || !reflect.DeepEqual(clusters, wantClusters) {
				t.Fatalf("Clusters = %v, %d, %v; want %v, %d", clusters, unmatched, err, wantClusters, wantUnmatched)
			}

			k := rng.IntN(3)
			var found []Pair
			err = Search(t.Context(), corpusOf(before), corpusOf(last), k, opts, func(p Pair) error {
				found = append(found, p)
				return nil
			})
			if err != nil {
				t.Fatal(err)
			}
			same(t, "Search", found, truth.search(split, k, threshold))
		}
	}
}
