package heads

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/shared/forest"
)

func naivePairs(j *Join) map[Pair]bool {
	pairs := map[Pair]bool{}
	for a := range j.Vectors.Rows() {
		others, first := j.Vectors, a+1
		if j.Others != nil {
			others, first = *j.Others, 0
		}
		for b := first; b < others.Rows(); b++ {
			if found := naiveSimilarity(j.Vectors.Row(a), others.Row(b)); found >= j.Threshold {
				pairs[Pair{a, b, found}] = true
			}
		}
	}
	return pairs
}

func checkJoin(t *testing.T, j *Join, want map[Pair]bool) {
	t.Helper()
	var done, total int
	j.Progress = func(d, n int) { done, total = d, n }
	got := map[Pair]bool{}
	visits := 0
	err := j.Pairs(t.Context(), func(p Pair) bool {
		got[p] = true
		visits++
		return true
	})
	if err != nil || visits != len(want) || !maps.Equal(got, want) || done != total {
		t.Fatalf("threshold %v: %d visits of %d pairs, want %d; progress %d of %d; error %v", j.Threshold, visits, len(got), len(want), done, total, err)
	}
	if j.Others != nil {
		return
	}
	f, err := j.Connect(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	right := forest.New(j.Vectors.Rows())
	for p := range want {
		right.Connect(uint32(p.A), uint32(p.B))
	}
	for row := range uint32(len(right)) {
		if f.Root(row) != right.Root(row) {
			t.Fatalf("threshold %v: the root of row %d is %d, want %d", j.Threshold, row, f.Root(row), right.Root(row))
		}
	}
}

func TestJoin(t *testing.T) {
	for _, f := range families {
		for _, rows := range []int{0, 30, 290} {
			t.Run(fmt.Sprint(f.name, rows), func(t *testing.T) {
				v, others := generate(7, rows, 9, f.fill), generate(8, 20, 9, f.fill)
				threshold := 0.5
				if rows > 0 {
					copy(v.Row(rows-1), v.Row(2))
					copy(v.Row(rows-2), v.Row(2))
					threshold = rank(Piece{Set: &Set{vectors: v}, Rows: rows}, v.Row(2))[5].Similarity
				}
				for _, j := range []Join{{Vectors: v}, {Vectors: v, Others: &others}, {Vectors: others, Others: &v}} {
					j.Threshold = threshold
					j.Workers = 3
					checkJoin(t, &j, naivePairs(&j))
				}
			})
		}
	}
}

// TestJoinOfManyBlocks plants its pairs, as a scan of all would take too long.
func TestJoinOfManyBlocks(t *testing.T) {
	const rows, threshold = 9001, 0.9999
	v := generate(9, rows, 20, embedding)
	r := rand.New(rand.NewPCG(1, 2))
	want := map[Pair]bool{}
	for a := range rows / 2 {
		b := rows - 1 - a
		copy(v.Row(b), nudged(r, v.Row(a), 0.1))
		if found := naiveSimilarity(v.Row(a), v.Row(b)); found >= threshold {
			want[Pair{a, b, found}] = true
		}
	}
	checkJoin(t, &Join{Vectors: v, Threshold: threshold, Workers: 2}, want)
}

func TestJoinStops(t *testing.T) {
	for _, f := range []family{families[0], families[len(families)-1]} {
		j := Join{Vectors: generate(10, 2000, 8, f.fill), Threshold: -1, Workers: 2}
		visits := 0
		err := j.Pairs(t.Context(), func(Pair) bool {
			visits++
			return visits < 10
		})
		if err != nil || visits != 10 {
			t.Errorf("%s: %d visits and error %v after the tenth said stop", f.name, visits, err)
		}

		ctx, cancel := context.WithCancel(t.Context())
		visits = 0
		err = j.Pairs(ctx, func(Pair) bool {
			cancel()
			visits++
			return true
		})
		if !errors.Is(err, context.Canceled) || visits > checkEvery {
			t.Errorf("%s: %d visits and error %v after the first cancelled", f.name, visits, err)
		}
		if _, err := j.Connect(ctx); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: Connect gave %v for a cancelled context", f.name, err)
		}
	}
}

func TestConnectSkipsWhatIsConnected(t *testing.T) {
	// One crowd fills whole stretches, and two of opposite directions share them.
	t.Run("one crowd", func(t *testing.T) { checkCrowds(t, 18000, 1, 5) })
	t.Run("two crowds", func(t *testing.T) { checkCrowds(t, 6000, 2, 2*BatchSize) })
}

func checkCrowds(t *testing.T, rows, crowds, copiesPerRow int) {
	const dim = 8
	v := generate(11, rows, dim, func(r *rand.Rand, vector []float32) {
		isotropic(r, vector)
		vector[0] = float32(200*r.IntN(crowds) - 100)
	})
	j := &Join{Vectors: v, Threshold: 0.9}
	set, err := j.build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	f := forest.New(rows)
	w := newJoiner(j, set, f, make(chan report, rows))
	copies := 0
	for lo := 0; lo < rows; lo += BatchSize {
		w.run(t.Context(), lo, min(lo+BatchSize, rows))
		copies += w.searcher.Work().Copies
	}
	if copies > copiesPerRow*rows {
		t.Errorf("%d rows read %d copies", rows, copies)
	}
	var roots []uint32
	for row := range uint32(rows) {
		if f.Root(row) == row {
			roots = append(roots, row)
		}
	}
	if len(roots) != crowds {
		t.Errorf("the roots are %v, want one in each crowd", roots)
	}
}
