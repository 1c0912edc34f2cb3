package cosine_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/cosine"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

func TestJoinsOfAnyWorkersAndFilter(t *testing.T) {
	s := newSet(33, scaled(900))
	for _, keep := range []func(uint64) bool{nil, func(id uint64) bool { return id%4 != 0 }} {
		e := s.joinExam(cosine.Options{Threshold: 0.85, Where: keep})
		for _, e.opts.Workers = range []int{1, 2, 5} {
			e.check(t)
		}
	}
}

func TestJoinsOfRowNumbers(t *testing.T) {
	s := newSet(10, 400)
	for row := range s.items {
		s.items[row].id = uint64(row)
	}
	e := s.joinExam(cosine.Options{Threshold: 0.95})
	e.ids = nil
	e.check(t)
}

// Each crowd has vectors on both sides of its threshold, among ordinary ones.
func TestJoinsOfCrowds(t *testing.T) {
	s := newSet(16, 50)
	for range 500 {
		if hub := s.rng.IntN(3); hub < 2 {
			s.add(s.near(s.items[hub].vector, 0.4*s.rng.Float64()*s.rng.Float64()))
		} else {
			s.add(s.draw())
		}
	}
	for _, threshold := range []float64{0.98, 0.7} {
		e := s.joinExam(cosine.Options{Threshold: threshold, Workers: 3})
		if len(e.pairs) < 40*len(s.items) {
			t.Fatalf("%d pairs fit one join of Dedupe", len(e.pairs))
		}
		e.check(t)
	}
}

// With the least memory that it accepts, Dedupe holds one pair a vector, and so divides its work many times.
func TestDedupeInLittleMemory(t *testing.T) {
	s := newSet(6, scaled(500))
	e := s.joinExam(cosine.Options{Threshold: 0.9, Where: func(id uint64) bool { return id%8 != 0 }})
	e.opts.MaxMemory = 1
	_, err := cosine.Dedupe(t.Context(), e.vectors, e.ids, e.opts)
	var short *limits.MaxMemoryError
	if !errors.As(err, &short) {
		t.Fatalf("one byte gave %v", err)
	}
	e.opts.MaxMemory = short.Need
	e.check(t)
}

// These have nearly two billion pairs, so the test would not end if they were visited.
func TestVectorsThatAllMatch(t *testing.T) {
	n := 60_000
	if testing.Short() {
		n = 1500
	}
	s := newSet(8, 1)
	for range n - 1 {
		s.add(s.near(s.items[0].vector, 0.02))
	}
	vectors, _ := s.flat()
	opts := cosine.Options{Dim: s.dim, Threshold: 0.95}
	dropped, err := cosine.Dedupe(t.Context(), vectors, nil, opts)
	must(t, err)
	if len(dropped) != n-1 || slices.ContainsFunc(dropped, func(p cosine.Pair) bool { return p.A != 0 }) {
		t.Errorf("Dedupe dropped %d vectors, or some for another than the first", len(dropped))
	}
	groups, err := cosine.Clusters(t.Context(), vectors, nil, opts)
	must(t, err)
	if len(groups) != 1 || len(groups[0]) != n {
		t.Errorf("Clusters found %d groups, or a short one", len(groups))
	}
}

func TestPairsStopsWithItsLoop(t *testing.T) {
	s := newSet(8, 500)
	vectors, ids := s.flat()
	seen := 0
	for _, err := range cosine.Pairs(t.Context(), vectors, ids, cosine.Options{Dim: s.dim, Workers: 3}) {
		must(t, err)
		seen++
		if seen == 10 {
			break
		}
	}
	if seen != 10 {
		t.Errorf("the loop saw %d pairs", seen)
	}
}

func TestProgressRisesToItsTotal(t *testing.T) {
	for _, n := range []int{1, scaled(900)} {
		s := newSet(8, n)
		vectors, ids := s.flat()
		var calls [][2]int
		opts := cosine.Options{Dim: s.dim, Threshold: 0.6, Progress: func(done, total int) { calls = append(calls, [2]int{done, total}) }}
		for name, run := range map[string]func(){
			"Pairs":    func() { cosine.Pairs(t.Context(), vectors, ids, opts)(func(cosine.Pair, error) bool { return true }) },
			"Clusters": func() { _, _ = cosine.Clusters(t.Context(), vectors, ids, opts) },
			"Dedupe":   func() { _, _ = cosine.Dedupe(t.Context(), vectors, ids, opts) },
		} {
			calls = nil
			run()
			rises := slices.IsSortedFunc(calls, func(a, b [2]int) int { return a[0] - b[0] })
			if len(calls) == 0 || !rises || calls[0][0] < 0 || calls[len(calls)-1][0] != calls[len(calls)-1][1] {
				t.Errorf("%s of %d vectors reported %v", name, n, calls)
			}
		}
	}
}
