package greedy

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/shared/crowd"
)

// A line is points that match within a radius. It counts the pairs that its joins visit.
type line struct {
	points        []float64
	radius        float64
	joins, visits int
}

func (l *line) distance(a, b uint32) float64 { return math.Abs(l.points[a] - l.points[b]) }
func (l *line) Radius() float64              { return l.radius }

func (l *line) Near(dst []crowd.Neighbor, queries, items []uint32, reach float64) []crowd.Neighbor {
	for q, query := range queries {
		for i, item := range items {
			if d := l.distance(query, item); d <= reach {
				dst = append(dst, crowd.Neighbor{Query: uint32(q), Item: uint32(i), Distance: d, Matches: d <= l.radius})
			}
		}
	}
	return dst
}

func (l *line) join(_ context.Context, items []uint32, visit func(a, b uint32)) error {
	l.joins++
	sorted := slices.SortedFunc(slices.Values(items), func(a, b uint32) int { return cmp.Compare(l.points[a], l.points[b]) })
	for i, a := range sorted {
		for _, b := range sorted[i+1:] {
			if l.distance(a, b) > l.radius {
				break
			}
			l.visits++
			visit(a, b)
		}
	}
	return nil
}

// filter breaks ties in favour of the later row, which the order of the walk would not do by itself.
func (l *line) filter() *Filter {
	f := &Filter{Rows: len(l.points), Space: l, Join: l.join, MayHaveCopies: make([]uint64, len(l.points)/64+1)}
	f.Nearer = func(row, a, b uint32) bool {
		return cmp.Or(cmp.Compare(l.distance(row, a), l.distance(row, b)), cmp.Compare(b, a)) < 0
	}
	leaders, copies := map[float64]uint32{}, map[uint32][]uint32{}
	for row, point := range l.points {
		if leader, ok := leaders[point]; ok {
			f.MayHaveCopies[leader/64] |= 1 << (leader % 64)
			copies[leader] = append(copies[leader], uint32(row))
		} else {
			leaders[point] = uint32(row)
			f.Items = append(f.Items, uint32(row))
		}
	}
	f.Copies = func(item uint32) []uint32 { return copies[item] }
	return f
}

func (l *line) naive() (keepers []uint32) {
	var kept []uint32
	for row := range uint32(len(l.points)) {
		keeper, least := uint32(Kept), l.radius
		for _, other := range kept {
			if d := l.distance(row, other); d <= least {
				keeper, least = other, d
			}
		}
		keepers = append(keepers, keeper)
		if keeper == Kept {
			kept = append(kept, row)
		}
	}
	return keepers
}

// newLine has whole numbers, so that there are copies and ties. Some lie in a few dense spots.
func newLine(seed uint64, n int) *line {
	rng := rand.New(rand.NewPCG(seed, 1))
	l := &line{radius: float64(1 + rng.IntN(200))}
	span := 1 + n*int(l.radius)/(1+rng.IntN(30))
	spots := []int{rng.IntN(span), rng.IntN(span), rng.IntN(span)}[:rng.IntN(4)]
	for range n {
		point := rng.IntN(span)
		if len(spots) > 0 && rng.IntN(2) == 0 {
			point = spots[rng.IntN(len(spots))] + rng.IntN(3*int(l.radius))
		}
		l.points = append(l.points, float64(point))
	}
	if rng.IntN(3) == 0 {
		slices.Sort(l.points)
	}
	return l
}

func TestRunIsTheNaiveFilter(t *testing.T) {
	withCrowds, withSeveralJoins := 0, 0
	for seed := range uint64(60) {
		l := newLine(seed, []int{0, 1, 50, 1500}[min(seed%10, 3)])
		f := l.filter()
		f.Budget = int64(seed % 2)
		got, err := f.Run(t.Context())
		if err != nil || !slices.Equal(got, l.naive()) {
			t.Fatalf("seed %d: other keepers after %d joins, or the error %v", seed, l.joins, err)
		}
		withCrowds += min(len(f.crowds.lists), 1)
		withSeveralJoins += min(l.joins/2, 1)
	}
	if withCrowds < 5 || withSeveralJoins < 5 {
		t.Errorf("only %d sets had crowds, and %d took several joins", withCrowds, withSeveralJoins)
	}
}

func TestACrowdStaysOutOfTheJoin(t *testing.T) {
	l := &line{radius: 1e4}
	for row := range 10_000 {
		l.points = append(l.points, float64(row), float64(row+2)*1e5)
	}
	keepers, err := l.filter().Run(t.Context())
	if err != nil || l.visits > 0 || keepers[len(keepers)-2] != 0 || keepers[len(keepers)-1] != Kept {
		t.Errorf("the join visited %d pairs, with the error %v", l.visits, err)
	}
}

// Every point is in a crowd, and most are on a border too, so the least memory cannot hold all crowds.
func TestCrowdsThatDoNotFitAreJoined(t *testing.T) {
	l := &line{radius: 150}
	for _, point := range rand.New(rand.NewPCG(1, 2)).Perm(1500) {
		l.points = append(l.points, float64(point))
	}
	want := l.naive()
	crowdsWithin := func(budget int64) int {
		f := l.filter()
		f.Budget = budget
		if got, err := f.Run(t.Context()); err != nil || !slices.Equal(got, want) {
			t.Errorf("a budget of %d gave other keepers, or the error %v", budget, err)
		}
		return len(f.crowds.lists) / 2
	}
	if tight, ample := crowdsWithin(1), crowdsWithin(1<<30); tight == 0 || tight >= ample {
		t.Errorf("the least memory held %d of %d crowds", tight, ample)
	}
}

func TestLinksStayWithinTheirBound(t *testing.T) {
	const sources, most = 1000, 3 * chunkLinks
	rng := rand.New(rand.NewPCG(1, 2))
	store := links{most: most}
	store.reset(0, sources)
	var offered [sources]int
	for range 20 * most {
		source := rng.Uint32N(sources)
		offered[source]++
		if store.covers(source) {
			store.add(source, source+1)
		}
	}
	if len(store.chunks)*chunkLinks > most || store.count < most/2 {
		t.Fatalf("%d links in %d chunks", store.count, len(store.chunks))
	}
	store.chain()
	for source := range store.end {
		if got := slices.Collect(store.targets(source)); !slices.Equal(got, slices.Repeat([]uint32{source + 1}, offered[source])) {
			t.Fatalf("source %d has %d links of %d", source, len(got), offered[source])
		}
	}
}

func TestRunPassesOnErrors(t *testing.T) {
	failure := errors.New("failure")
	f := newLine(1, 100).filter()
	f.Join = func(context.Context, []uint32, func(a, b uint32)) error { return failure }
	if _, err := f.Run(t.Context()); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	f = newLine(1, 100).filter()
	f.Join = func(context.Context, []uint32, func(a, b uint32)) error { cancel(); return nil }
	if _, err := f.Run(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// A point matches its neighbors in the list, and too few of them for a crowd.
func TestManyPairsAreLeftToAnIndex(t *testing.T) {
	for radius, want := range map[float64]error{10: nil, 31: ErrDense} {
		l := &line{radius: radius}
		for row := range 40_000 {
			l.points = append(l.points, float64(row))
		}
		f := l.filter()
		f.HasIndex = true
		if _, err := f.Run(t.Context()); !errors.Is(err, want) || (l.joins == 0) != (want != nil) {
			t.Errorf("with %v pairs a row: got %v after %d joins", radius, err, l.joins)
		}
	}
}
