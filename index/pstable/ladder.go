package pstable

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
	"github.com/coverlsh/coverlsh/index/internal/shared/portablemath"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A Ladder finds a vector that is nearly the nearest, at any distance. It has tables
// for several growing radii over one copy of the vectors, and scans beyond the
// last. It is immutable, and safe for concurrent use.
type Ladder struct {
	store  *vectorstore.Store
	factor float64
	rungs  []*rung
}

// BuildLadder is [Build] for a Ladder whose answers may be factor times as far as
// the nearest vector. The factor is at least 1, and a larger one is quicker.
//
// The radii span the distances between neighbours in a sample. A Radius above zero
// replaces the lowest, for queries that lie nearer than the vectors do to each other.
func BuildLadder(ctx context.Context, vectors []float32, ids []uint64, factor float64, opts Options) (*Ladder, error) {
	if err := rules.CheckFactor(factor); err != nil {
		return nil, err
	}
	p, err := newPlanner(ctx, vectors, ids, opts)
	if err != nil {
		return nil, err
	}
	l := &Ladder{store: p.store, factor: factor}
	radii, err := l.radii(ctx)
	if err != nil {
		return nil, err
	}
	room, random := p.store.Room, draw.Stream(opts.Seed, draw.Hashes)
	for i, radius := range radii {
		plan := p.plan(radius, room/int64(len(radii)-i))
		if plan.Scan {
			break
		}
		r, err := buildRung(ctx, p.store, radius, plan, random)
		if err != nil {
			return nil, err
		}
		l.rungs, room = append(l.rungs, r), room-plan.Memory
	}
	return l, nil
}

const (
	ladderSample = 64
	// Closer rungs would save a query less than they cost to build.
	maxRungs = 6
	minStep  = 1.4
)

func (l *Ladder) radii(ctx context.Context) ([]float64, error) {
	rows := draw.Rows(draw.Stream(l.store.Seed, draw.Trials), l.store.Rows, ladderSample)
	gaps := make([]float64, len(rows))
	err := parallel.For(ctx, l.store.Workers, len(rows), func(_, i int) {
		q := l.store.BeginRow(int(rows[i]))
		defer q.End()
		q.Improve(nil, math.Inf(1), 0, int(rows[i]))
		_, gaps[i] = q.Best()
	})
	gaps = slices.DeleteFunc(gaps, func(gap float64) bool { return gap == 0 || math.IsInf(gap, 0) })
	if len(gaps) == 0 {
		return []float64{l.store.Radius}, err
	}
	slices.Sort(gaps)
	// A rung settles the queries whose neighbour is up to factor times its radius away.
	low, high := cmp.Or(l.store.Radius, gaps[len(gaps)/4]/l.factor), gaps[len(gaps)-1]/l.factor
	low = max(low, math.SmallestNonzeroFloat32) // the least distance between two vectors
	radii, step := []float64{low}, max(minStep, portablemath.Pow(high/low, 1.0/(maxRungs-1)))
	for low < high && len(radii) < maxRungs {
		low *= step
		radii = append(radii, low)
	}
	return radii, err
}

// Len returns the number of vectors.
func (l *Ladder) Len() int { return l.store.Rows }

// ApproxNearest returns a vector that, with a chance of at least Recall, is at most
// factor times as far from query as the nearest one. It reports false only if there
// are no vectors.
func (l *Ladder) ApproxNearest(query []float32) (match Match, found bool, err error) {
	return vectorstore.One[Match](l.store, query, l.climb)
}

// climb stops after a rung of radius r if the best so far is within factor·r. Then
// either the nearest vector lies beyond r, and the best is good enough, or this rung
// found it with the probability Recall.
//
// Low rungs have few candidates, so climbing costs less than bisection would.
func (l *Ladder) climb(q *vectorstore.Search) {
	for _, r := range l.rungs {
		q.Improve(r.Aim(q), math.Inf(1), 0, vectorstore.NoRow)
		if row, best := q.Best(); row != vectorstore.NoRow && best <= l.factor*r.radius {
			return
		}
	}
	q.Improve(nil, math.Inf(1), 0, vectorstore.NoRow)
}
