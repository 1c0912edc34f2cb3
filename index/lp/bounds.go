package lp

import (
	"context"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
)

// bounds rule out vectors by lower bounds on their Euclidean distance, as package cosine does. The
// store decides on all that they pass, so the answers are those of any other plan.
type bounds struct {
	set    *heads.Set
	radius float64
	sieves sync.Pool
}

// A sieve is the scratch space of one query.
type sieve struct {
	searcher heads.Searcher
	radius   float64
	rows     []uint32
}

func (s *sieve) Visit(row int) (radius float64) {
	s.rows = append(s.rows, uint32(row))
	return s.radius
}

func newBounds(ctx context.Context, s *vectorstore.Store) (*bounds, error) {
	set, err := heads.Build(ctx, heads.Vectors{Values: s.Values(), Dim: s.Dim, Stride: s.Dim}, heads.Euclidean, s.Workers)
	if err != nil {
		return nil, err
	}
	b := &bounds{set: set, radius: s.Radius}
	b.sieves.New = func() any { return &sieve{radius: b.radius} }
	return b, nil
}

// Aim makes b a vectorstore.Scheme.
func (b *bounds) Aim(q *vectorstore.Search) *hashtables.Tables {
	s := b.sieves.Get().(*sieve)
	defer b.sieves.Put(s)
	b.sift(s, q.Vector())
	q.Offer(s.rows)
	return nil
}

func (b *bounds) sift(s *sieve, query []float32) {
	s.rows = s.rows[:0]
	s.searcher.Near(b.set, query, b.radius, false, s)
}

// cheaperBounds returns the bounds of a Euclidean store if they fit its budget and make a query cost less than
// the given time, and otherwise nil. Only their trial tells that, so it is skipped where they can gain little.
func cheaperBounds(ctx context.Context, s *vectorstore.Store, cost float64) (*bounds, error) {
	const leastGain = 2
	if heads.EstimateBytes(s.Rows, s.Dim) > s.Room || leastGain*leastBoundsCost(s) > cost {
		return nil, nil
	}
	b, err := newBounds(ctx, s)
	if err != nil || b.cost(s) >= cost {
		return nil, err
	}
	return b, nil
}

// leastBoundsCost is the time of a query that the bounds rule out every vector for, in the nanoseconds of package sizing.
func leastBoundsCost(s *vectorstore.Store) float64 {
	const roundingCost, rowCost = 500, 0.035
	return roundingCost + vectorstore.ProjectionCost(s.Dim, min(s.Dim, 64)) + float64(rowCost*float64(s.Rows))
}

// cost estimates the time of a query from the work of some stored vectors.
func (b *bounds) cost(s *vectorstore.Store) float64 {
	const (
		queries    = 32
		screenCost = 3
		blockCost  = 8
	)
	copyCost := 4 + float64(0.025*float64(s.Dim))
	trial := sieve{radius: b.radius}
	rows := draw.Rows(draw.Stream(s.Seed, draw.Samples), s.Rows, queries)
	var total float64
	for _, row := range rows {
		b.sift(&trial, s.Row(int(row)))
		work := trial.searcher.Work()
		total += float64(screenCost * float64(work.Screens))
		total += float64(blockCost * float64(work.Blocks))
		total += float64(copyCost * float64(work.Copies))
		total += float64(s.CandidateCost() * float64(work.Rows))
	}
	return leastBoundsCost(s) + total/float64(len(rows))
}
