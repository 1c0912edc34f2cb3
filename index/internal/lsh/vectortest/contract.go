package vectortest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// Contract tests the conventions that all vector indexes keep. The fingerprint is as
// for CheckFingerprint.
func Contract[M ~Match](t *testing.T, build Builder[M], fingerprint uint32) {
	const n, dim, radius = 2000, 21, 0.02
	c := contract[M]{build: build, opts: Options{Dim: dim, Radius: radius, Seed: 5}}
	c.vectors = Portable(n, dim, 0.009)
	for i := range 40 {
		query := slices.Clone(c.vectors[i*41*dim:][:dim])
		query[i%dim] += radius / 4
		c.queries = append(c.queries, query)
	}
	if c.ix = build.Must(t, c.vectors, nil, c.opts); c.ix.Scan || c.ix.Len != n {
		t.Fatalf("got %+v, want tables over %d vectors", c.ix, n)
	}
	c.answers = c.askAll(t, c.ix)
	CheckFingerprint(t, fmt.Sprint(c.ix.Plan, c.answers), fingerprint)
	t.Run("refusals", c.refusals)
	t.Run("dst", c.dst)
	t.Run("repeatable", c.repeatable)
	t.Run("concurrent", c.concurrent)
	if testing.Short() {
		return // each build takes seconds where floating point is emulated
	}
	t.Run("ids", c.ids)
	t.Run("budget", c.budget)
	t.Run("magnitudes", c.magnitudes)
	t.Run("degenerate", c.degenerate)
	t.Run("awkward", c.awkward)
	t.Run("fine", c.fine)
	t.Run("cancel", c.cancel)
}

type contract[M ~Match] struct {
	build   Builder[M]
	opts    Options
	vectors []float32
	queries [][]float32
	ix      Index[M]
	answers [][]M
}

func (c *contract[M]) askAll(t *testing.T, ix Index[M]) (answers [][]M) {
	for _, query := range c.queries {
		answers = append(answers, ix.Ask(t, query))
	}
	return answers
}

func (c *contract[M]) refusals(t *testing.T) {
	nan, inf, good := float32(math.NaN()), float32(math.Inf(-1)), []float32{1, 2, 3, 4}
	for _, bad := range []struct {
		vectors []float32
		ids     []uint64
		opts    Options
		want    error
		cause   string
	}{
		{good, nil, Options{}, index.ErrOptions, "Dim is 0"},
		{nil, nil, Options{Dim: 65537}, index.ErrOptions, "Dim is 65537"},
		{good, nil, Options{Dim: 2, Radius: -1}, index.ErrRadius, "Radius is -1"},
		{good, nil, Options{Dim: 2, Radius: math.NaN()}, index.ErrRadius, "Radius is NaN"},
		{good, nil, Options{Dim: 2, Radius: math.Inf(1)}, index.ErrRadius, "Radius is +Inf"},
		{good, nil, Options{Dim: 2, Workers: -1}, index.ErrOptions, "Workers is -1"},
		{good, nil, Options{Dim: 2, MaxMemory: -1}, index.ErrOptions, "MaxMemory is -1"},
		{good, nil, Options{Dim: 2, MaxMemory: 8}, index.ErrTooLarge, "raise MaxMemory"},
		{good, nil, Options{Dim: 3}, index.ErrLength, "4 values"},
		{good, []uint64{1}, Options{Dim: 2}, index.ErrLength, "1 ids"},
		{good, []uint64{7, 7}, Options{Dim: 2}, index.ErrDuplicateID, "id 7"},
		{[]float32{1, 2, 3, nan}, nil, Options{Dim: 2}, rules.ErrValue, "coordinate 1 of vector 1 is NaN"},
		{[]float32{inf, 2}, nil, Options{Dim: 2}, rules.ErrValue, "coordinate 0 of vector 0 is -Inf"},
	} {
		if _, err := c.build(t.Context(), bad.vectors, bad.ids, bad.opts); !errors.Is(err, bad.want) || !strings.Contains(err.Error(), bad.cause) {
			t.Errorf("got %v, want %v with %q", err, bad.want, bad.cause)
		}
	}
	short := c.queries[0][1:]
	for _, bad := range []struct {
		query []float32
		want  error
	}{{nil, index.ErrLength}, {short, index.ErrLength}, {append([]float32{nan}, short...), rules.ErrValue}, {append([]float32{inf}, short...), rules.ErrValue}} {
		if got, err := c.ix.Within(make([]M, 2), bad.query); !errors.Is(err, bad.want) || len(got) != 2 {
			t.Errorf("query %v: got %v and %v, want dst and %v", bad.query, got, err, bad.want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, vectors := range [][]float32{nil, c.vectors} {
		if _, err := c.build(ctx, vectors, nil, c.opts); !errors.Is(err, context.Canceled) {
			t.Errorf("with a cancelled context: %v", err)
		}
	}
}

// Shuffled vectors under ids that restore their order make the same index.
func (c *contract[M]) ids(t *testing.T) {
	var vectors []float32
	var ids []uint64
	for _, row := range Random(2).Perm(c.ix.Len) {
		vectors, ids = append(vectors, c.vectors[row*c.opts.Dim:][:c.opts.Dim]...), append(ids, uint64(row)<<40)
	}
	ix := c.build.Must(t, vectors, ids, c.opts)
	clear(vectors)
	clear(ids)
	for i, got := range c.askAll(t, ix) {
		if !slices.EqualFunc(got, c.answers[i], func(a, b M) bool { return Same(a, Match{Match(b).ID << 40, Match(b).Distance}) }) {
			t.Fatalf("got %v, want the rows of %v times 2^40", got, c.answers[i])
		}
	}
}

func (c *contract[M]) dst(t *testing.T) {
	dst := append(make([]M, 0, 100), M{ID: 9, Distance: 9})
	got, err := c.ix.Within(dst, c.queries[0])
	if want := slices.Concat(dst, c.answers[0]); err != nil || len(want) == 1 || !slices.Equal(got, want) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
	// The race detector makes pools drop some of their items, so take the least.
	allocations := math.Inf(1)
	for range 20 {
		allocations = min(allocations, testing.AllocsPerRun(1, func() { _, _ = c.ix.Within(dst, c.queries[0]) }))
	}
	if allocations > 0 {
		t.Errorf("a query allocates %v times", allocations)
	}
}

func (c *contract[M]) repeatable(t *testing.T) {
	opts := c.opts
	backendtest.Each(t, func(t *testing.T) {
		opts.Workers++
		if ix := c.build.Must(t, c.vectors, nil, opts); ix.Plan != c.ix.Plan || !reflect.DeepEqual(c.askAll(t, ix), c.answers) {
			t.Errorf("the index differs with %d workers", opts.Workers)
		}
	})
}

func (c *contract[M]) concurrent(t *testing.T) {
	var running sync.WaitGroup
	for range 4 {
		running.Add(1)
		go func() {
			defer running.Done()
			if !reflect.DeepEqual(c.askAll(t, c.ix), c.answers) {
				t.Error("concurrent answers differ")
			}
		}()
	}
	running.Wait()
}

// leastRecall is the default recall, less what a few hundred matches can stray.
const leastRecall = 0.85

func (c *contract[M]) budget(t *testing.T) {
	opts, data := c.opts, int64(4*len(c.vectors))
	for _, opts.MaxMemory = range []int64{c.ix.Memory - 1, data + 1000} {
		ix := c.build.Must(t, c.vectors, nil, opts)
		if recall := ix.Recall(t, c.vectors, c.queries, opts.Radius); ix.Memory > opts.MaxMemory || ix.Memory < data || recall < leastRecall {
			t.Errorf("a budget of %d gave %d bytes and a recall of %.3f", opts.MaxMemory, ix.Memory, recall)
		}
	}
}

// Squares of these overflow or vanish in a float32, and the outlier is as far as can be.
func (c *contract[M]) magnitudes(t *testing.T) {
	for _, scale := range []float32{0x1p100, 0x1p-100} {
		opts, vectors := c.opts, slices.Clone(c.vectors)
		for i := range vectors {
			vectors[i] = (vectors[i] + 100) * scale
		}
		opts.Radius *= float64(scale)
		queries := Queries(vectors, 40, opts.Dim, opts.Radius/2)
		vectors[3] = -math.MaxFloat32
		ix := c.build.Must(t, vectors, nil, opts)
		if recall := ix.Recall(t, vectors, queries, opts.Radius); ix.Scan || recall < leastRecall {
			t.Errorf("at a scale of %g: scan %v, recall %.3f", scale, ix.Scan, recall)
		}
		if got := ix.Ask(t, vectors[:opts.Dim]); len(got) != 1 || got[0] != (M{}) {
			t.Errorf("at a scale of %g, the outlier finds %v", scale, got)
		}
	}
}

// A countdown is cancelled from a given look at it on.
type countdown struct {
	context.Context
	left atomic.Int64
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

// Wherever a build is cancelled, it says so and gives no index with holes in it.
func (c *contract[M]) cancel(t *testing.T) {
	for looks := int64(0); ; looks += 1 + looks*2/3 {
		ctx := &countdown{Context: t.Context()}
		ctx.left.Store(looks)
		_, err := c.build(ctx, c.vectors, nil, c.opts)
		if cancelled := ctx.left.Load() < 0; cancelled != errors.Is(err, context.Canceled) {
			t.Fatalf("cancelled after %d looks: %v", looks, err)
		}
		if err == nil {
			return
		}
	}
}

// The recall holds at the radius, whatever the shape of the data.
func (c *contract[M]) awkward(t *testing.T) {
	const n, dim, radius = 2000, 24, 0.05
	for name, shape := range map[string]func(row, i int, x float32) float32{
		"constant columns": func(_, i int, x float32) float32 { return 7 + x*float32(i/(dim-3)) },
		"duplicates":       func(row, i int, _ float32) float32 { return float32(row % 100 * (i + 1) % 101) },
		"tight clusters":   func(row, i int, x float32) float32 { return float32(row%100*(i+1)%101) + x*1e-4 },
		"one wide column":  func(_, i int, x float32) float32 { return x * float32(1+1000*(i/(dim-1))) },
		"far few":          func(row, _ int, x float32) float32 { return x + float32(1000*(row%30/29)) },
	} {
		vectors := Cube(Random(6), n, dim)
		for j, x := range vectors {
			vectors[j] = shape(j/dim, j%dim, x)
		}
		ix := c.build.Must(t, vectors, nil, Options{Dim: dim, Radius: radius})
		if recall := ix.Recall(t, vectors, Queries(vectors, 400, dim, 0.99*radius), radius); recall < leastRecall || ix.Scan {
			t.Errorf("%s: a recall of %.3f from %s", name, recall, ix.Plan)
		}
	}
}

// Radii of one unit in the last place and less are below the rounding of a projection,
// and must be hashed as if they were larger.
func (c *contract[M]) fine(t *testing.T) {
	opts, random := c.opts, Random(7)
	var queries [][]float32
	for k := range 200 {
		query, i := slices.Clone(Pick(random, c.vectors, opts.Dim)), random.IntN(opts.Dim)
		if k%2 == 0 {
			query[i] = math.Nextafter32(query[i], 2)
		}
		queries = append(queries, query)
	}
	for _, opts.Radius = range []float64{0x1p-24, 0} {
		if ix := c.build.Must(t, c.vectors, nil, opts); ix.Scan || ix.Recall(t, c.vectors, queries, opts.Radius) < 0.95 {
			t.Errorf("radius %g: %s scans, or misses vectors that are all but equal", opts.Radius, ix.Plan)
		}
	}
}

func (c *contract[M]) degenerate(t *testing.T) {
	dim := c.opts.Dim
	query := c.vectors[:dim]
	for name, d := range map[string]struct {
		vectors []float32
		radius  float64
		want    int
	}{
		"empty":       {nil, 1, 0},
		"one":         {query, 1, 1},
		"all equal":   {slices.Repeat(query, 500), 0, 500},
		"radius 0":    {slices.Concat(c.vectors, query), 0, 2},
		"tiny radius": {c.vectors, math.SmallestNonzeroFloat64, 1},
		"huge radius": {c.vectors[:500*dim], math.MaxFloat64, 500},
	} {
		got := c.build.Must(t, d.vectors, nil, Options{Dim: dim, Radius: d.radius}).Ask(t, query)
		if len(got) != d.want || !slices.EqualFunc(got, Within(d.vectors, query, 2, d.radius), Same) {
			t.Errorf("%s: %d matches, want the %d of a scan", name, len(got), d.want)
		}
	}
}
