package bitsample

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// flip returns a code at exactly the given distance.
func flip(random *rand.Rand, code []uint64, width, distance int) []uint64 {
	code = slices.Clone(code)
	for _, bit := range random.Perm(width)[:distance] {
		code[bit/64] ^= 1 << (bit % 64)
	}
	return code
}

func uniform(random *rand.Rand, n, width int) (codes []uint64) {
	for range n {
		for left := width; left > 0; left -= 64 {
			codes = append(codes, random.Uint64()>>max(64-left, 0))
		}
	}
	return codes
}

func scan(codes, query []uint64, radius int) (matches []Match) {
	for row := range len(codes) / len(query) {
		distance := 0
		for i, word := range query {
			distance += bits.OnesCount64(word ^ codes[row*len(query)+i])
		}
		if distance <= radius {
			matches = append(matches, Match{uint64(row), distance})
		}
	}
	slices.SortStableFunc(matches, func(a, b Match) int { return cmp.Compare(a.Distance, b.Distance) })
	return matches
}

func build(t *testing.T, codes, ids []uint64, opts Options) *Index {
	t.Helper()
	ix, err := Build(t.Context(), codes, ids, opts)
	if err != nil {
		t.Fatal(err)
	}
	return ix
}

func within(t *testing.T, ix *Index, query []uint64, radius int) []Match {
	t.Helper()
	matches, err := ix.Within(nil, query, radius)
	if err != nil {
		t.Error(err)
	}
	return matches
}

func TestRecallAtEachRadius(t *testing.T) {
	const n = 6000
	queries := 600
	if testing.Short() {
		queries = 100
	}
	for _, opts := range []Options{
		{Bits: 64, Radius: 4, Recall: 0.9}, {Bits: 64, Radius: 3, Recall: 0.5, Factor: 4}, {Bits: 100, Radius: 6, Recall: 0.99},
		{Bits: 256, Radius: 20, Recall: 0.9}, {Bits: 1100, Radius: 50, Recall: 0.9, Factor: 5}, {Bits: 64, Radius: 4, Recall: 1},
	} {
		random, words := rand.New(rand.NewPCG(1, 1)), (opts.Bits+63)/64
		codes := uniform(random, n, opts.Bits)
		ix := build(t, codes, nil, opts)
		if plan := ix.Plan(); plan.Scan != (opts.Recall == 1) || plan.Recall < opts.Recall || ix.Len() != n {
			t.Fatalf("%+v: %v", opts, plan)
		}
		for _, radius := range []int{0, opts.Radius / 2, opts.Radius, opts.Radius + 1} {
			found, answered := 0, 0
			for range queries {
				row := random.IntN(n)
				query := flip(random, codes[row*words:][:words], opts.Bits, radius)
				got, want := within(t, ix, query, radius), Match{uint64(row), radius}
				first, ok, err := ix.Any(query, radius, 1.5)
				if len(got) > 0 && !slices.Equal(got, []Match{want}) || ok && first != want || err != nil {
					t.Fatalf("%+v: got %v, %v and %v, want %v", opts, got, first, err, want)
				}
				if found += len(got); ok {
					answered++
				}
			}
			recall := opts.Recall
			if radius == 0 || radius > opts.Radius {
				recall = 1
			}
			if least := float64(queries)*recall - 3.5*math.Sqrt(float64(queries)*recall*(1-recall)); float64(min(found, answered)) < least {
				t.Errorf("%+v, radius %d: Within found %d of %d, and Any %d", opts, radius, found, queries, answered)
			}
		}
	}
}

func TestTheFactorGivesThePapersParameters(t *testing.T) {
	// With 1,000 codes, k is the least for which C(64−13, k)/C(64, k) ≤ 1/1000, and
	// L the least for which (1 − C(61, k)/C(64, k))^L ≤ 1/10.
	codes := uniform(rand.New(rand.NewPCG(2, 2)), 1000, 64)
	opts := Options{Bits: 64, Radius: 3, Factor: 4}
	plan := build(t, codes, nil, opts).Plan()
	if plan.Hashes != 24 || plan.Tables != 9 || plan.Recall != 0.912495919521356 { // to the bit, on every platform
		t.Errorf("got %#v", plan)
	}
	opts.MaxMemory = plan.Memory / 2
	if less := build(t, codes, nil, opts).Plan(); less.Scan || less.Memory > opts.MaxMemory || less.Recall < 0.9 {
		t.Errorf("within %d bytes: %v", opts.MaxMemory, less)
	}
}

// The first codes lie beyond the factor from the query, with the same fold, and the
// last is the query itself. Where the one table gives them all, the cap comes first.
func TestAnyStopsAtItsCap(t *testing.T) {
	const far, radius, factor = 300, 1, 3
	capped := 0
	for seed := range uint64(100) {
		query := []uint64{3<<32 | 3}
		ix := build(t, append(make([]uint64, far), query...), nil, Options{Bits: 64, Radius: radius, Factor: 10, Recall: 0.1, Seed: seed})
		stats, err := ix.Explain(query, radius)
		_, found, anyErr := ix.Any(query, radius, factor)
		if err := errors.Join(err, anyErr); err != nil || stats.Matches != 1 {
			t.Fatal(stats, err)
		}
		limit := ix.limit(radius, radius*factor)
		if met := stats.Candidates + stats.Scanned; found != (met <= limit) || limit >= far {
			t.Fatalf("found is %v among %d candidates, with a cap of %d", found, met, limit)
		} else if !found {
			capped++
		}
	}
	if capped == 0 {
		t.Error("no query met the cap")
	}
}

// Each code repeats one word, so all folds are equal and the filter drops nothing.
// The other keys in a slot must not use up the cap.
func TestAnyKeepsItsRecallWhereFoldsAreEqual(t *testing.T) {
	const n, radius, queries = 4095, 10, 400
	random, codes := rand.New(rand.NewPCG(3, 3)), []uint64(nil)
	for _, word := range uniform(random, n, 64) {
		codes = append(codes, word, word)
	}
	ix := build(t, codes, nil, Options{Bits: 128, Radius: radius, Factor: 3})
	for range queries {
		query := flip(random, codes[2*random.IntN(n):][:2], 128, radius)
		if _, found, err := ix.Any(query, radius, 3); err != nil || !found && len(within(t, ix, query, radius)) > 0 {
			t.Fatalf("Any gave up on %x: %v", query, err)
		}
	}
}

// The codes have every density, and so every distance, for the planner to weigh.
func TestTheWidestCodes(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds where the processor is emulated")
	}
	const n, width, words = 300, 65536, 1024
	random, codes := rand.New(rand.NewPCG(5, 5)), make([]uint64, n*words)
	for row := range n {
		copy(codes[row*words:], uniform(random, 1, 1+random.IntN(width)))
	}
	for _, radius := range []int{0, 3, 500} {
		ix := build(t, codes, nil, Options{Bits: width, Radius: radius, Recall: 1 - 1e-9})
		query := flip(random, codes[:words], width, radius)
		if got := within(t, ix, query, radius); ix.Plan().Scan || !slices.Equal(got, scan(codes, query, radius)) {
			t.Errorf("radius %d: %v from %v", radius, got, ix.Plan())
		}
	}
}

func TestAnswersAreOrderedAndRepeatable(t *testing.T) {
	const n, width, radius = 4000, 130, 8
	random, ids := rand.New(rand.NewPCG(4, 4)), make([]uint64, n)
	centres, codes := uniform(random, n/20, width), []uint64(nil)
	for row := range n {
		codes, ids[row] = append(codes, flip(random, centres[row%(n/20)*3:][:3], width, random.IntN(12))...), uint64(3*(n-row))
	}
	ask := func(ix *Index) (answers [][]Match) {
		for query := range slices.Chunk(centres, 3) {
			answers = append(answers, within(t, ix, query, radius))
		}
		return answers
	}
	opts := Options{Bits: width, Radius: radius, Recall: 0.7, Seed: 9}
	ix := build(t, codes, ids, opts)
	want := ask(ix)
	for i, got := range want {
		truth := scan(codes, centres[3*i:][:3], radius)
		for j, m := range got {
			if !slices.Contains(truth, Match{n - m.ID/3, m.Distance}) || j > 0 && cmp.Or(got[j-1].Distance-m.Distance, cmp.Compare(got[j-1].ID, m.ID)) >= 0 {
				t.Fatalf("got %v, want some of the rows %v", got, truth)
			}
		}
	}
	backendtest.Each(t, func(t *testing.T) {
		opts.Workers++
		again := build(t, codes, ids, opts)
		var running sync.WaitGroup
		for range 3 {
			running.Add(1)
			go func() {
				defer running.Done()
				if !reflect.DeepEqual(ask(again), want) {
					t.Error("the answers differ")
				}
			}()
		}
		running.Wait()
	})
	if opts.Seed++; reflect.DeepEqual(ask(build(t, codes, ids, opts)), want) {
		t.Error("another seed misses the same codes")
	}
	dst, allocations := make([]Match, 1, 100), math.Inf(1)
	for range 20 { // the race detector makes pools drop some of their items
		allocations = min(allocations, testing.AllocsPerRun(1, func() { dst, _ = ix.Within(dst[:1], centres[:3], radius) }))
	}
	stats, err := ix.Explain(centres[:3], radius)
	if allocations > 0 || !slices.Equal(dst[1:], want[0]) || err != nil || stats.Probes != ix.Plan().Tables || stats.Matches != len(want[0]) {
		t.Errorf("%v allocations for %v, with %+v and %v", allocations, dst, stats, err)
	}
}

func TestDegenerateInput(t *testing.T) {
	for _, codes := range [][]uint64{nil, {5}, slices.Repeat([]uint64{5}, 9000)} {
		for _, opts := range []Options{{Bits: 3}, {Bits: 3, Radius: 1, Factor: 1}, {Bits: 64, Radius: math.MaxInt, Factor: 1e300}} {
			ix, query := build(t, codes, nil, opts), []uint64{5}
			_, found, err := ix.Any(query, opts.Radius, 2)
			if got := within(t, ix, query, opts.Radius); !slices.Equal(got, scan(codes, query, 0)) || found != (codes != nil) || err != nil {
				t.Errorf("%+v: %d matches of %d; Any gave %v and %v", opts, len(got), len(codes), found, err)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for opts, want := range map[*Options]error{
		{}: index.ErrOptions, {Bits: 64, Radius: -1}: index.ErrRadius, {Bits: 64, Recall: 1.1}: index.ErrOptions,
		{Bits: 64, Factor: 0.5}: index.ErrOptions, {Bits: 64, Workers: -1}: index.ErrOptions, {Bits: 64, MaxMemory: 1}: index.ErrTooLarge,
		{Bits: 128}: index.ErrLength, {Bits: 2}: index.ErrPadding,
	} {
		if _, err := Build(t.Context(), []uint64{4}, nil, *opts); !errors.Is(err, want) {
			t.Errorf("%+v: got %v, want %v", opts, err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	ix := build(t, []uint64{4}, nil, Options{Bits: 8})
	_, cancelled := Build(ctx, nil, nil, Options{Bits: 8})
	_, repeated := Build(t.Context(), []uint64{1, 2}, []uint64{7, 7}, Options{Bits: 8})
	_, length := ix.Within(nil, nil, 0)
	_, padding := ix.Explain([]uint64{256}, 0)
	_, radius := ix.Within(nil, []uint64{1}, -1)
	_, _, factor := ix.Any([]uint64{1}, 1, math.NaN())
	for want, got := range map[error]error{context.Canceled: cancelled, ErrDuplicateID: repeated, ErrLength: length, ErrPadding: padding, ErrRadius: radius, ErrOptions: factor} {
		if !errors.Is(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
