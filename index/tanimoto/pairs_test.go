package tanimoto_test

import (
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func (s *set) pairs(least fraction) map[tanimoto.Pair]bool {
	pairs := map[tanimoto.Pair]bool{}
	for a := range s.ids {
		for b := range a {
			if f := similarity(s.code(a), s.code(b)); f.compare(least) >= 0 {
				pairs[tanimoto.Pair{A: min(s.ids[a], s.ids[b]), B: max(s.ids[a], s.ids[b]), Similarity: f.float()}] = true
			}
		}
	}
	return pairs
}

// clustersOf walks from each id in turn.
func clustersOf(pairs map[tanimoto.Pair]bool) (clusters [][]uint64) {
	links := map[uint64][]uint64{}
	for p := range pairs {
		links[p.A], links[p.B] = append(links[p.A], p.B), append(links[p.B], p.A)
	}
	for _, id := range slices.Sorted(maps.Keys(links)) {
		var members []uint64
		for next := []uint64{id}; len(next) > 0; next = next[1:] {
			if others, ok := links[next[0]]; ok {
				delete(links, next[0])
				members, next = append(members, next[0]), append(next, others...)
			}
		}
		if slices.Sort(members); members != nil {
			clusters = append(clusters, members)
		}
	}
	return clusters
}

func TestPairsAndClusters(t *testing.T) {
	for _, c := range []struct {
		bits, n int
		least   fraction
	}{{8, 0, fraction{1, 2}}, {1, 60, fraction{1, 1}}, {70, 150, fraction{0, 1}}, {166, 1200, fraction{1, 3}}, {881, 700, fraction{1, 1}}, {100, 10000, fraction{7, 10}}} {
		if testing.Short() {
			c.n = min(c.n, 600)
		}
		s := newSet(c.bits, c.n, 0.2)
		want := s.pairs(c.least)
		wantClusters := clustersOf(want)
		backendtest.Each(t, func(t *testing.T) {
			done, total := 0, 1
			opts := tanimoto.Options{Bits: c.bits, Threshold: c.least.float(), Workers: 1 + s.rng.IntN(3), Progress: func(d, all int) { done, total = d, all }}
			left := maps.Clone(want)
			for p, err := range tanimoto.Pairs(t.Context(), s.codes, s.ids, opts) {
				if err != nil || !left[p] {
					t.Fatalf("%v: got %+v and %v", c, p, err)
				}
				delete(left, p)
			}
			if len(left) > 0 || done != total {
				t.Errorf("%v: missed %d pairs, and the progress ended at %d of %d", c, len(left), done, total)
			}
			if got, err := tanimoto.Clusters(t.Context(), s.codes, s.ids, opts); err != nil || !reflect.DeepEqual(got, wantClusters) {
				t.Errorf("%v: got %d clusters and %v, want %d", c, len(got), err, len(wantClusters))
			}
		})
	}
}

// Were they not linear, these would take 10¹⁰ steps.
func TestManyCopies(t *testing.T) {
	codes, opts := slices.Repeat([]uint64{0, 7}, 100_000), tanimoto.Options{Bits: 3, Threshold: 0.5}
	clusters, err := tanimoto.Clusters(t.Context(), codes, nil, opts)
	if err != nil || len(clusters) != 1 || len(clusters[0]) != 100_000 || clusters[0][0] != 1 {
		t.Errorf("got %d clusters, and %v", len(clusters), err)
	}
	for p, err := range tanimoto.Pairs(t.Context(), codes, nil, opts) {
		if err != nil || p != (tanimoto.Pair{A: 1, B: 3, Similarity: 1}) {
			t.Errorf("the first pair is %+v, with %v", p, err)
		}
		break
	}
}

// All codes have 32 ones, so each must meet every later block. Its one match is as far from the
// last row as it is from the first.
func TestPairsReachAcrossManyBlocks(t *testing.T) {
	const n = 10_000
	rng, codes := rand.New(rand.NewPCG(1, 2)), make([]uint64, n)
	for row := range n / 2 {
		positions := rng.Perm(64)
		for _, position := range positions[:32] {
			codes[row] |= 1 << position
		}
		codes[n-1-row] = codes[row] ^ 1<<positions[0] ^ 1<<positions[32]
	}
	found := 0
	for p, err := range tanimoto.Pairs(t.Context(), codes, nil, tanimoto.Options{Bits: 64, Threshold: 0.9}) {
		if found++; err != nil || p.A+p.B != n-1 || p.Similarity != 31.0/33 {
			t.Fatalf("got %+v, %v", p, err)
		}
	}
	if found != n/2 {
		t.Errorf("%d pairs, want %d", found, n/2)
	}
}
