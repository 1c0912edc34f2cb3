package pstable

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
)

// Options configure an index. All but Dim have a sound zero value.
type Options struct {
	// Dim is the number of coordinates in a vector, from 1 to 65,536.
	Dim int
	// Radius is the largest distance of a match.
	Radius float64
	// Seed picks the hashes, and so which matches are missed.
	Seed uint64
	// Recall is the least chance of finding a vector within the radius. Zero means
	// 0.9, and 1 means a scan.
	Recall float64
	// MaxMemory bounds the bytes held, the index's copy of the vectors and ids
	// included. Less makes queries slower, at the same recall. Zero picks the
	// default of package index.
	MaxMemory int64
	// Workers bounds the goroutines of a build. Zero is GOMAXPROCS.
	Workers int

	_ [0]func() // forbids == and unnamed fields, so that any field can be added
}

// A Match is a vector that a query found.
type Match struct {
	ID       uint64
	Distance float64
}

// An Index holds vectors under unique ids. It is immutable, and safe for
// concurrent use.
type Index struct {
	store *vectorstore.Store
	rung  *rung
}

// Build returns an index of a copy of vectors, which may be none. There is one id a
// vector, and nil ids are the row numbers from 0.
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

// Len returns the number of vectors.
func (ix *Index) Len() int { return ix.store.Rows }

// Plan returns what Build chose.
func (ix *Index) Plan() Plan {
	plan := ix.rung.plan
	plan.Memory += ix.store.Bytes()
	return plan
}

// Within appends to dst the vectors found within the radius of query, by distance
// and then ID. On an error it returns dst as it was.
func (ix *Index) Within(dst []Match, query []float32) ([]Match, error) {
	return vectorstore.Within(dst, ix.store, ix.rung, query)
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
	stats, err := vectorstore.Explain(ix.store, ix.rung, query)
	return Stats(stats), err
}
