package pstable

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectortest"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func TestContract(t *testing.T) {
	vectortest.Contract(t, vectortest.Adapt(Build, Options{}), 0x5488b6a5)
}

func TestCollisionMatchesSimulation(t *testing.T) {
	const dim, tables, distance = 5, 20000, 0.25
	a := []float32{0.3, -0.2, 0.1, -0.5, 0}
	b := vectortest.Near(vectortest.Random(1), a, distance)
	for _, ratio := range []float64{0.25, 1, 2, 4, 16} {
		f := newFamily(dim, tables, 1, ratio*distance, draw.Stream(uint64(4*ratio), draw.Hashes))
		ofA, ofB, equal := make([]uint64, tables), make([]uint64, tables), 0.0
		f.hash(ofA, &vectorstore.Search{Framed: a}, 0)
		f.hash(ofB, &vectorstore.Search{Framed: b}, 0)
		for i := range ofA {
			if ofA[i] == ofB[i] {
				equal += 1.0 / tables
			}
		}
		if want := collision(ratio); math.Abs(equal-want) > 4*math.Sqrt(want*(1-want)/tables) {
			t.Errorf("at a width of %v distances, %.4f collide, want %.4f", ratio, equal, want)
		}
	}
	for ratio := 1e-9; ratio < 100; ratio *= 1.2 {
		if want := math.Erf(ratio/math.Sqrt2) + math.Sqrt(2/math.Pi)*math.Expm1(-ratio*ratio/2)/ratio; math.Abs(collision(ratio)/want-1) > 1e-9 {
			t.Errorf("collision(%v) = %v, want %v", ratio, collision(ratio), want)
		}
	}
	if collision(0) != 0 || collision(math.Inf(1)) != 1 {
		t.Errorf("the limits are %v and %v", collision(0), collision(math.Inf(1)))
	}
}

func TestRecallAtTheRadius(t *testing.T) {
	const n, dim, radius = 3000, 48, 0.7
	data := vectortest.Cube(vectortest.Random(2), n, dim)
	queries := vectortest.Queries(data, 1000, dim, 0.999*radius)
	recalls := []float64{0.5, 1, 0.9, 0.99}
	if testing.Short() {
		queries, recalls = queries[:150], recalls[:2]
	}
	for _, recall := range recalls {
		ix, err := Build(t.Context(), data, nil, Options{Dim: dim, Radius: radius, Recall: recall})
		if err != nil {
			t.Fatal(err)
		}
		plan := ix.Plan()
		got := vectortest.Index[Match]{Within: ix.Within}.Recall(t, data, queries, radius)
		if plan.Scan != (recall == 1) || plan.Recall < recall || math.Abs(got-plan.Recall) > 4*math.Sqrt(recall*(1-recall)/float64(len(queries))) {
			t.Errorf("asked for %v, and got %.3f from %v", recall, got, plan)
		}
		stats, err := ix.Explain(queries[0])
		if err != nil || stats.Probes != plan.Tables || stats.Candidates > n/5 || (stats.Scanned == n) != plan.Scan {
			t.Errorf("%v: got %+v and %v", plan, stats, err)
		}
	}
}

// A width of zero would give every vector the same hash.
func TestARadiusOfZeroPrunes(t *testing.T) {
	const dim = 8
	data := vectortest.Portable(1000, dim, 0.1)
	ix, err := Build(t.Context(), data, nil, Options{Dim: dim})
	if err != nil {
		t.Fatal(err)
	}
	if stats, err := ix.Explain(data[:dim]); err != nil || stats != (Stats{Probes: ix.Plan().Tables, Candidates: 1, Matches: 1}) {
		t.Errorf("%v: got %+v and %v", ix.Plan(), stats, err)
	}
}

func TestAnyAndAnyOther(t *testing.T) {
	const n, dim, radius, factor = 1500, 32, 0.3, 2
	// Of each three rows, the first two are a pair at the radius, and the last is alone.
	random, data := vectortest.Random(3), []float32(nil)
	for range n / 3 {
		two := vectortest.Cube(random, 2, dim)
		data = slices.Concat(data, vectortest.Near(random, two[:dim], 0.999*radius), two)
	}
	for _, recall := range []float64{0.9, 1} {
		opts := Options{Dim: dim, Radius: radius, Recall: recall}
		near, err := AnyOther(t.Context(), data, factor, opts)
		ix, buildErr := Build(t.Context(), data, nil, opts)
		if err := errors.Join(err, buildErr); err != nil || len(near) != n {
			t.Fatal(len(near), err)
		}
		var paired, answered float64
		for row, got := range near {
			if want := []int{row + 1, row - 1, -1}[row%3]; got != want && got != -1 {
				t.Fatalf("row %d maps to %d, want %d", row, got, want)
			} else if got != -1 {
				paired += 1.0 / (2 * n / 3)
			}
			if row%3 != 2 {
				continue
			}
			query := vectortest.Near(random, data[row*dim:][:dim], 0.999*radius)
			if m, found, err := ix.Any(query, factor); err != nil || found && m.ID != uint64(row) {
				t.Fatalf("near row %d: %v, %v", row, m, err)
			} else if found {
				answered += 1.0 / (n / 3)
			}
			if m, found, _ := ix.Any(vectortest.Near(random, data[row*dim:][:dim], 1.01*factor*radius), factor); found {
				t.Fatalf("%v is beyond factor times the radius", m)
			}
		}
		if least := recall - (1-recall)/2 - 1e-9; paired < least || answered < least {
			t.Errorf("at a recall of %v, AnyOther found %.3f and Any %.3f", recall, paired, answered)
		}
	}
}

// The float32 kernel cannot tell these two factors apart.
func TestAnyIsExactAtItsReach(t *testing.T) {
	ix, err := Build(t.Context(), []float32{0, 0}, nil, Options{Dim: 2, Radius: 2.5})
	if err != nil {
		t.Fatal(err)
	}
	for factor, want := range map[float64]bool{2: true, 2 - 1e-12: false} {
		if m, found, err := ix.Any([]float32{3, 4}, factor); found != want || err != nil {
			t.Errorf("a factor of %v gives %v, %v and %v", factor, m, found, err)
		}
	}
}

func TestLadder(t *testing.T) {
	const n, dim, queries = 3000, 32, 120
	random := vectortest.Random(4)
	data := vectortest.Clusters(random, n, dim, 0.4)
	for factor, budget := range map[float64]int64{1: 1 << 20, 1.5: 4 << 20} {
		if testing.Short() && factor > 1 {
			continue
		}
		l, err := BuildLadder(t.Context(), data, nil, factor, Options{Dim: dim, MaxMemory: budget})
		if err != nil || l.Len() != n || len(l.rungs) < 2 {
			t.Fatal(l, err)
		}
		for _, r := range l.rungs {
			if budget -= r.plan.Memory; budget < l.store.Bytes() {
				t.Errorf("at a factor of %v, the rung of radius %v exceeds the budget", factor, r.radius)
			}
		}
		good := 0
		for i := range queries {
			query := vectortest.Near(random, vectortest.Pick(random, data, dim), 0.01*math.Pow(300, float64(i)/queries))
			got, found, err := l.ApproxNearest(query)
			if err != nil || !found || !vectortest.Same(got, vectortest.Match{ID: got.ID, Distance: vectortest.Distance(query, data[got.ID*dim:][:dim], 2)}) {
				t.Fatal(got, found, err)
			}
			if len(vectortest.Within(data, query, 2, got.Distance/factor*(1-1e-9))) == 0 {
				good++
			}
		}
		if good < queries*9/10 {
			t.Errorf("at a factor of %v, %d of %d answers are near enough", factor, good, queries)
		}
	}
	for _, data := range [][]float32{nil, {5}, {5, 5}} {
		l, err := BuildLadder(t.Context(), data, nil, 2, Options{Dim: 1})
		if err != nil {
			t.Fatal(err)
		}
		if got, found, err := l.ApproxNearest([]float32{3}); err != nil || found != (data != nil) || found && got != (Match{0, 2}) {
			t.Errorf("in %v: %v, %v, %v", data, got, found, err)
		}
	}
}

// Which match comes first depends on the order of the candidates, so that is fixed too.
func TestFirstMatchesAreTheSameEverywhere(t *testing.T) {
	const n, dim = 1000, 21
	data, opts := vectortest.Portable(n, dim, 0.05), Options{Dim: dim, Radius: 0.08}
	backendtest.Each(t, func(t *testing.T) {
		opts.Workers++
		others, err := AnyOther(t.Context(), data, 1.5, opts)
		l, ladderErr := BuildLadder(t.Context(), data[:n/2*dim], nil, 1.5, Options{Dim: dim, Workers: opts.Workers})
		if err := errors.Join(err, ladderErr); err != nil || len(l.rungs) == 0 {
			t.Fatal(l, err)
		}
		answers := fmt.Sprint(others)
		for _, r := range l.rungs {
			answers += fmt.Sprint(r.radius, r.plan.Width, r.plan.Recall)
		}
		vectortest.CheckFingerprint(t, answers, 0xd204c761)
	})
}

func TestExtremeOptions(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds where floating point is emulated")
	}
	const dim = 4
	data := vectortest.Portable(300, dim, 0.01)
	for _, factor := range []float64{1, math.MaxFloat64} {
		for _, radius := range []float64{0, math.SmallestNonzeroFloat64, math.MaxFloat64} {
			for _, recall := range []float64{math.SmallestNonzeroFloat64, 1 - 0x1p-53} {
				opts := Options{Dim: dim, Radius: radius, Recall: recall, MaxMemory: math.MaxInt64, Workers: math.MaxInt}
				l, err := BuildLadder(t.Context(), data, nil, factor, opts)
				others, otherErr := AnyOther(t.Context(), data, factor, opts)
				if err := errors.Join(err, otherErr); err != nil {
					t.Fatal(err)
				}
				if m, _, err := l.ApproxNearest(data[dim:][:dim]); m != (Match{1, 0}) || err != nil || radius == 0 && others[0] != -1 || radius > 1 && others[0] == -1 {
					t.Errorf("factor %v, %+v: %v, %v and row %d", factor, opts, m, err, others[0])
				}
			}
		}
	}
}

func TestRefusesRecallsAndFactors(t *testing.T) {
	ix, err := Build(t.Context(), []float32{1}, nil, Options{Dim: 1})
	if err != nil {
		t.Fatal(err)
	}
	for _, bad := range []float64{-0.5, math.NaN(), math.Inf(1)} {
		_, recallErr := Build(t.Context(), nil, nil, Options{Dim: 1, Recall: bad})
		_, _, anyErr := ix.Any([]float32{1}, bad)
		_, mapErr := AnyOther(t.Context(), nil, bad, Options{Dim: 1})
		_, ladderErr := BuildLadder(t.Context(), nil, nil, bad, Options{Dim: 1})
		for i, err := range []error{recallErr, anyErr, mapErr, ladderErr} {
			if !errors.Is(err, ErrOptions) {
				t.Errorf("call %d with %v: %v", i, bad, err)
			}
		}
	}
}
