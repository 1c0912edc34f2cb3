package twolevel

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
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
	// Recall is the share of the matches at the radius to find. Zero means 0.9, and
	// 1 means a scan.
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
	store  *vectorstore.Store
	forest vectorForest
}

// Build returns an index of a copy of vectors, which may be none. There is one id a
// vector, and nil ids are the row numbers from 0.
func Build(ctx context.Context, vectors []float32, ids []uint64, opts Options) (*Index, error) {
	s, err := opts.store(ctx, vectors, ids)
	if err != nil {
		return nil, err
	}
	f, err := newForest(ctx, &space{
		store: s, rows: s.Rows, dim: s.Dim, workers: s.Workers, room: s.Room,
		radius: s.Resolve(s.Radius), recall: s.Recall, seed: s.Seed,
		embed: func(dst []float32, row int) { s.Apply(dst, s.Row(row)) },
	})
	if err != nil {
		return nil, err
	}
	return &Index{s, vectorForest{f}}, nil
}

func (o Options) store(ctx context.Context, values []float32, ids []uint64) (*vectorstore.Store, error) {
	return vectorstore.New(ctx, values, ids, vectorstore.Options{
		Dim: o.Dim, Radius: o.Radius, Seed: o.Seed, Recall: o.Recall, MaxMemory: o.MaxMemory, Workers: o.Workers}, 2)
}

type vectorForest struct{ *forest }

// Aim makes f a vectorstore.Scheme.
func (f vectorForest) Aim(q *vectorstore.Search) *hashtables.Tables {
	return f.aim(&q.Gatherer, func(dst []float32) { copy(dst, q.Framed) })
}

// Len returns the number of vectors.
func (ix *Index) Len() int { return ix.store.Rows }

// Plan returns what Build chose.
func (ix *Index) Plan() Plan { return ix.forest.plan }

// Within appends to dst the vectors found within the radius of query, by distance
// and then ID. On an error it returns dst as it was.
func (ix *Index) Within(dst []Match, query []float32) ([]Match, error) {
	return vectorstore.Within(dst, ix.store, ix.forest, query)
}

// Stats count the work of a query.
type Stats struct {
	Probes     int // keys looked up
	Candidates int // distinct items that they found, which were compared with the query
	Scanned    int // items compared in a scan
	Matches    int
}

// Explain runs Within, and returns what it did in place of what it found.
func (ix *Index) Explain(query []float32) (Stats, error) {
	stats, err := vectorstore.Explain(ix.store, ix.forest, query)
	return Stats(stats), err
}
