package pstable

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A rung is the tables for one radius. An Index has one, and a Ladder several.
type rung struct {
	radius float64
	plan   Plan // whose Memory leaves out the store
	family
	tables *hashtables.Tables // nil for a scan
}

func buildRung(ctx context.Context, store *vectorstore.Store, radius float64, plan Plan, random *splitmix.Source) (*rung, error) {
	r := &rung{radius: radius, plan: plan}
	if plan.Scan {
		return r, nil
	}
	r.family = newFamily(store.Dim, plan.Tables, plan.Hashes, plan.Width/store.Extent, random)
	var err error
	r.tables, err = hashtables.BuildStaged(ctx, plan.Tables, store.Rows, store.Workers, func(_ int, dst []uint64, first, row int) {
		q := store.BeginRow(row)
		r.hash(dst, q, first)
		q.End()
	})
	return r, err
}

// Aim makes r a vectorstore.Scheme.
func (r *rung) Aim(q *vectorstore.Search) *hashtables.Tables {
	if r.plan.Scan {
		return nil
	}
	q.Hashes = memory.Resize(q.Hashes, r.plan.Tables)
	r.hash(q.Hashes, q, 0)
	for i, hash := range q.Hashes {
		q.Aim(r.tables, i, hash)
	}
	return r.tables
}
