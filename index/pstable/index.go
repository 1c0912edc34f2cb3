// Package pstable finds float32 vectors within a Euclidean radius of a query. It
// can miss: it finds a vector at the radius with the probability Recall, and
// nearer ones more often. It never returns one beyond the radius.
//
// It is the scheme of Datar, Immorlica, Indyk and Mirrokni (2004). A hash is
// ⌊(g·x + u)/w⌋ for a Gaussian vector g and a shift u that is uniform in [0, w).
// Each of L tables keys the vectors by k hashes. [Build] picks the w, k and L that
// reach the recall in the least time on a sample of the data, or a scan if that is
// quicker. A [Ladder] finds near neighbours at any distance.
//
// Many vectors lie back to back in one []float32. Radii are inclusive. The same
// data and options give the same answers on every back end, with any number of
// workers.
package pstable

import (
	"context"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/draw"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/tune"
	"github.com/coverlsh/coverlsh/index/internal/vectors"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// Options configures an index. All but Dim may be zero.
type Options struct {
	Dim    int // coordinates in a vector, at most 65536
	Radius float64
	Seed   uint64
	// Recall is the least chance of finding a vector within the radius. Zero means
	// 0.9, and 1 means a scan.
	Recall    float64
	MaxMemory int64 // bytes; 0 picks the default of package index
	Workers   int   // 0 is GOMAXPROCS
}

// A Match is a stored vector and its distance from a query.
type Match struct {
	ID       uint64
	Distance float64
}

// An Index finds vectors within one radius. It is immutable, and safe for
// concurrent use.
type Index struct {
	store *vectors.Store
	rung  *rung
}

// Build indexes a copy of the vectors. If ids is nil, the ids are row numbers from 0.
func Build(ctx context.Context, vectors []float32, ids []uint64, opts Options) (*Index, error) {
	p, err := newPlanner(ctx, vectors, ids, opts)
	if err != nil {
		return nil, err
	}
	r, err := buildRung(ctx, p.store, opts.Radius, p.plan(opts.Radius, p.store.Room), draw.Stream(opts.Seed, draw.Hashes))
	if err != nil {
		return nil, err
	}
	return &Index{p.store, r}, nil
}

func (o Options) store(values []float32, ids []uint64) (store *vectors.Store, recall float64, err error) {
	if recall, err = tune.Recall(o.Recall); err != nil {
		return nil, 0, err
	}
	store, err = vectors.New(values, ids, vectors.Options{Dim: o.Dim, Radius: o.Radius, P: 2, MaxMemory: o.MaxMemory, Workers: o.Workers})
	return store, recall, err
}

// Len returns the number of vectors.
func (ix *Index) Len() int { return ix.store.Rows }

// Plan returns what Build chose.
func (ix *Index) Plan() Plan {
	plan := ix.rung.plan
	plan.Memory += ix.store.Bytes()
	return plan
}

// Within appends to dst the vectors found within the radius of the query, by
// distance and then ID. On an error it returns dst as it was.
func (ix *Index) Within(dst []Match, query []float32) ([]Match, error) {
	q, err := ix.search(query)
	if err != nil {
		return dst, err
	}
	defer q.End()
	return vectors.Append(dst, q), nil
}

// Stats count the work of a query.
type Stats struct {
	Probes     int // keys looked up
	Candidates int // distinct vectors that they found, which were compared with the query
	Scanned    int // vectors compared in a scan
	Matches    int
}

// Explain runs Within, and returns what it did in place of what it found.
func (ix *Index) Explain(query []float32) (Stats, error) {
	q, err := ix.search(query)
	if err != nil {
		return Stats{}, err
	}
	defer q.End()
	return Stats(q.Stats), nil
}

func (ix *Index) search(query []float32) (*vectors.Search, error) {
	q, err := ix.store.Begin(query)
	if err != nil {
		return nil, err
	}
	ix.rung.aim(q)
	q.Gather(ix.rung.tables, ix.rung.radius)
	return q, nil
}

// Any is the (c, r) query: it stops at the first vector that it meets within c
// times the radius. If one lies within the radius itself, it succeeds with at
// least the probability Recall. The factor c is at least 1.
func (ix *Index) Any(query []float32, c float64) (match Match, found bool, err error) {
	if err := setup.CheckFactor(c); err != nil {
		return Match{}, false, err
	}
	q, err := ix.store.Begin(query)
	if err != nil {
		return Match{}, false, err
	}
	defer q.End()
	ix.first(q, c, vectors.NoRow)
	match, found = vectors.First[Match](q)
	return match, found, nil
}

func (ix *Index) first(q *vectors.Search, c float64, skip int) {
	ix.rung.aim(q)
	q.Improve(ix.rung.tables, c*ix.rung.radius, math.MaxFloat64, skip)
}

// NearMap answers the (c, r) query for every vector against all the others.
// Element i of the result is the row of another vector within c times the radius
// of row i, or −1. Where another lies within the radius itself, the chance of −1
// is at most 1 − Recall.
func NearMap(ctx context.Context, vectors []float32, c float64, opts Options) ([]int, error) {
	if err := setup.CheckFactor(c); err != nil {
		return nil, err
	}
	ix, err := Build(ctx, vectors, nil, opts)
	if err != nil {
		return nil, err
	}
	near := make([]int, ix.Len())
	err = parallel.For(ctx, ix.store.Workers, len(near), func(_, row int) {
		q := ix.store.BeginRow(row)
		defer q.End()
		ix.first(q, c, row)
		near[row], _ = q.Best()
	})
	if err != nil {
		return nil, err
	}
	return near, nil
}
