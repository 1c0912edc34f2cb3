package twolevel

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/tune"
	"github.com/coverlsh/coverlsh/index/internal/vectors"
)

// Options configures an index. All but Dim may be zero.
type Options struct {
	Dim    int // coordinates in a vector, or bits in a code; at most 65536
	Radius float64
	Seed   uint64
	// Recall is the share of the matches to find. Zero means 0.9, and 1 means a scan.
	Recall    float64
	MaxMemory int64 // bytes; 0 picks the default of package index
	Workers   int   // 0 is GOMAXPROCS
}

// A Match is a stored vector or code and its distance from a query.
type Match struct {
	ID       uint64
	Distance float64
}

// Stats count the work of a query.
type Stats struct {
	Probes     int // keys looked up
	Candidates int // distinct items that they found, which were compared with the query
	Scanned    int // items compared in a scan
	Matches    int
}

// An Index finds vectors within one radius. It is immutable, and safe for
// concurrent use.
type Index struct {
	store  *vectors.Store
	radius float64
	forest *forest
}

// Build indexes a copy of the vectors. If ids is nil, the ids are row numbers from 0.
func Build(ctx context.Context, vectors []float32, ids []uint64, opts Options) (*Index, error) {
	store, space, err := vectorSpace(vectors, ids, opts)
	if err != nil {
		return nil, err
	}
	f, err := newForest(ctx, space)
	if err != nil {
		return nil, err
	}
	return &Index{store, opts.Radius, f}, nil
}

func vectorSpace(values []float32, ids []uint64, opts Options) (*vectors.Store, *space, error) {
	recall, err := tune.Recall(opts.Recall)
	if err != nil {
		return nil, nil, err
	}
	s, err := vectors.New(values, ids, vectors.Options{Dim: opts.Dim, Radius: opts.Radius, P: 2, MaxMemory: opts.MaxMemory, Workers: opts.Workers})
	if err != nil {
		return nil, nil, err
	}
	return s, &space{
		store: s, rows: s.Rows, dim: s.Dim, workers: s.Workers, room: s.Room,
		radius: s.Resolve(opts.Radius), recall: recall, seed: opts.Seed,
		embed: func(dst []float32, row int) { s.Apply(dst, s.Row(row)) },
	}, nil
}

// Len returns the number of vectors.
func (ix *Index) Len() int { return ix.store.Rows }

// Plan returns what Build chose.
func (ix *Index) Plan() Plan { return ix.forest.plan }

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
	ix.forest.aim(&q.Gatherer, func(dst []float32) { copy(dst, q.Framed) })
	q.Gather(ix.forest.tables, ix.radius)
	return q, nil
}
