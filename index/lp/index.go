package lp

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
)

// A Match is a vector that a query found.
type Match struct {
	ID       uint64
	Distance float64
}

// An Index holds vectors under unique ids. It is immutable, and safe for
// concurrent use.
type Index struct {
	store  *vectorstore.Store
	plan   Plan
	scheme vectorstore.Scheme
}

// Build returns an index of a copy of vectors, which may be none. There is one id a
// vector, and nil ids are the row numbers from 0.
func Build(ctx context.Context, vectors []float32, ids []uint64, opts Options) (*Index, error) {
	store, g, err := prepare(ctx, vectors, ids, opts)
	if err != nil {
		return nil, err
	}
	hashes, cost := chooseHashes(store, g, opts.Variant)
	if opts.exponent() == 2 {
		b, err := cheaperBounds(ctx, store, cost)
		if err != nil {
			return nil, err
		}
		if b != nil {
			return withBounds(store, b), nil
		}
	}
	return build(ctx, store, g, hashes, opts.Variant)
}

func withBounds(s *vectorstore.Store, b *bounds) *Index {
	return &Index{store: s, plan: Plan{Bounds: true, Memory: s.Bytes() + b.set.Bytes()}, scheme: b}
}

func prepare(ctx context.Context, values []float32, ids []uint64, opts Options) (*vectorstore.Store, *grid, error) {
	if err := opts.check(); err != nil {
		return nil, nil, err
	}
	p := opts.exponent()
	s, err := vectorstore.New(ctx, values, ids, vectorstore.Options{Dim: opts.Dim, Radius: opts.Radius, Seed: opts.Seed, MaxMemory: opts.MaxMemory, Workers: opts.Workers}, p)
	if err != nil {
		return nil, nil, err
	}
	return s, newGrid(s.Dim, p, s.Radius/s.Extent, opts.Projection, draw.Stream(s.Seed, draw.Hashes)), nil
}

// build makes the index for a number of hashes, where none means a scan.
func build(ctx context.Context, s *vectorstore.Store, g *grid, hashes int, variant Variant) (*Index, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if hashes == 0 {
		return &Index{store: s, plan: Plan{Scan: true, Memory: s.Bytes()}, scheme: (*cellTable)(nil)}, nil
	}
	t, err := newCellTable(ctx, s, g, hashes, variant)
	if err != nil {
		return nil, err
	}
	cells := len(t.written) * len(t.probed)
	return &Index{s, Plan{Hashes: hashes, Cells: cells, Memory: s.Bytes() + tableBytes(s, cells, variant)}, t}, nil
}

// Len returns the number of vectors.
func (ix *Index) Len() int { return ix.store.Rows }

// Plan returns what Build chose.
func (ix *Index) Plan() Plan { return ix.plan }

// Within appends to dst every vector within the radius of query, by distance and
// then ID. On an error it returns dst as it was.
func (ix *Index) Within(dst []Match, query []float32) ([]Match, error) {
	return vectorstore.Within(dst, ix.store, ix.scheme, query)
}

// Stats count the work of a query.
type Stats struct {
	Probes     int // cells looked in
	Candidates int // distinct vectors that they found or that the bounds passed, which were compared with the query
	Scanned    int // vectors compared in a scan
	Matches    int
}

// Explain runs Within, and returns what it did in place of what it found.
func (ix *Index) Explain(query []float32) (Stats, error) {
	stats, err := vectorstore.Explain(ix.store, ix.scheme, query)
	return Stats(stats), err
}
