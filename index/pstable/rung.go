package pstable

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/buckets"
	"github.com/coverlsh/coverlsh/index/internal/draw"
	"github.com/coverlsh/coverlsh/index/internal/floats"
	"github.com/coverlsh/coverlsh/index/internal/vectors"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A rung is the tables for one radius. An Index has one, and a Ladder several.
type rung struct {
	radius float64
	plan   Plan // whose Memory leaves out the store
	family
	tables *buckets.Tables // nil for a scan
}

// A family is the hashes of some tables, on vectors in the store's frame. Column
// j of directions is g/w, and shifts[j] is u/w plus origin.
type family struct {
	hashes     int // a table
	directions *floats.Matrix
	shifts     []float64
}

// origin makes every shifted projection positive, so that truncation is the floor.
// The frame keeps projections below 2^19·√Dim·|g| widths.
const origin = 1 << 32

func familyBytes(dim, columns int) int64 { return floats.MatrixBytes(dim, columns) + 8*int64(columns) }

func newFamily(dim, tables, hashes int, width float64, random *splitmix.Source) family {
	f := family{hashes: hashes, shifts: make([]float64, tables*hashes)}
	f.directions = floats.NewMatrix(dim, len(f.shifts), func() float32 { return draw.Normal(random) / float32(width) })
	for j := range f.shifts {
		f.shifts[j] = origin + random.Float64()
	}
	return f
}

// hash fills dst with the query's hashes in the tables from first on.
func (f *family) hash(dst []uint64, q *vectors.Search, first int) {
	column := first * f.hashes
	skipped := column % floats.PanelColumns
	q.Projections = vectors.Resize(q.Projections, floats.Padded(skipped+len(dst)*f.hashes))
	f.directions.Project(q.Projections, q.Framed, column-skipped)
	for i := range dst {
		shifts := f.shifts[column+i*f.hashes:][:f.hashes]
		var hash uint64
		for j, projection := range q.Projections[skipped+i*f.hashes:][:len(shifts)] {
			hash = buckets.Absorb(hash, uint64(int64(float64(projection)+shifts[j])))
		}
		dst[i] = splitmix.Mix(hash)
	}
}

func buildRung(ctx context.Context, store *vectors.Store, radius float64, plan Plan, random *splitmix.Source) (*rung, error) {
	r := &rung{radius: radius, plan: plan}
	if plan.Scan {
		return r, nil
	}
	r.family = newFamily(store.Dim, plan.Tables, plan.Hashes, plan.Width/store.Extent, random)
	var err error
	r.tables, err = buckets.BuildStaged(ctx, plan.Tables, store.Rows, store.Workers, func(_ int, dst []uint64, first, row int) {
		q := store.BeginRow(row)
		r.hash(dst, q, first)
		q.End()
	})
	return r, err
}

func (r *rung) aim(q *vectors.Search) {
	if r.plan.Scan {
		return
	}
	q.Hashes = vectors.Resize(q.Hashes, r.plan.Tables)
	r.hash(q.Hashes, q, 0)
	for i, hash := range q.Hashes {
		q.Aim(r.tables, i, hash)
	}
}
