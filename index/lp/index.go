// Package lp finds every float32 vector within a radius of a query, in an l_p norm
// for any p from 1 to ∞. It never misses: each answer is what a scan would give,
// whatever the plan, seed, workers or back end.
//
// It is the scheme of Pacuk, Sankowski, Wegrzycki and Wygocki (2016). A hash is
// ⌊v·x / w⌋ for a vector v with entries in [−1, 1], and w is the most by which
// v·x can change within the radius. Near vectors therefore land in the same or
// adjacent cells, and k hashes make 3^k cells to look in.
//
// That prunes only vectors beyond about max(√Dim, Dim^(1−1/p)) times the radius,
// so it suits near-duplicates in few dimensions. [Build] picks k from a sample of
// the data. Where hashing would not pay, the index scans, and its [Plan] says so.
//
// Many vectors lie back to back in one []float32. Radii are inclusive: a vector
// matches if its true distance, or that computed in float64, is at most the radius.
// Where p is finite and not a whole number up to 16, so does one that float64
// cannot tell from the radius.
package lp

import (
	"context"
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/buckets"
	"github.com/coverlsh/coverlsh/index/internal/draw"
	"github.com/coverlsh/coverlsh/index/internal/vectors"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// Options configures an index. All but Dim may be zero.
type Options struct {
	Dim    int // coordinates in a vector, at most 65536
	Radius float64
	Seed   uint64
	// P is the norm's exponent, from 1 to math.Inf(1). Zero means 2.
	P          float64
	Projection Projection
	Variant    Variant
	MaxMemory  int64 // bytes; 0 picks the default of package index
	Workers    int   // 0 is GOMAXPROCS
}

// A Projection is a distribution for the entries of v.
type Projection uint8

const (
	// Signs draws −1 or 1, and has the better bound on false positives.
	Signs Projection = iota
	// Uniform draws from the interval between them.
	Uniform
)

// A Variant says who visits the 3^k cells around a vector.
type Variant uint8

const (
	// ProbeCells stores a vector once, and a query looks in every cell.
	ProbeCells Variant = iota
	// WriteCells stores a vector in every cell, and a query looks in one. The
	// budget then limits k.
	WriteCells
)

// A Match is a stored vector and its distance from a query.
type Match struct {
	ID       uint64
	Distance float64
}

// An Index finds vectors within one radius. It is immutable, and safe for
// concurrent use.
type Index struct {
	store  *vectors.Store
	radius float64
	plan   Plan
	grid   grid
	probed []uint64        // what to add to a query's cell, for each cell to look in
	tables *buckets.Tables // nil for a scan
}

// Build indexes a copy of the vectors. If ids is nil, the ids are row numbers from 0.
func Build(ctx context.Context, vectors []float32, ids []uint64, opts Options) (*Index, error) {
	ix, err := newIndex(vectors, ids, opts)
	if err != nil {
		return nil, err
	}
	if err := ix.fill(ctx, ix.choose(opts), opts.Variant); err != nil {
		return nil, err
	}
	return ix, nil
}

func newIndex(values []float32, ids []uint64, opts Options) (*Index, error) {
	if opts.Projection > Uniform {
		return nil, fmt.Errorf("%w: Projection is %d; give Signs or Uniform", ErrOptions, opts.Projection)
	}
	if opts.Variant > WriteCells {
		return nil, fmt.Errorf("%w: Variant is %d; give ProbeCells or WriteCells", ErrOptions, opts.Variant)
	}
	if opts.P == 0 {
		opts.P = 2
	}
	store, err := vectors.New(values, ids, vectors.Options{Dim: opts.Dim, Radius: opts.Radius, P: opts.P, MaxMemory: opts.MaxMemory, Workers: opts.Workers})
	if err != nil {
		return nil, err
	}
	grid := newGrid(opts.Dim, opts.P, opts.Radius/store.Extent, opts.Projection, draw.Stream(opts.Seed, draw.Hashes))
	return &Index{store: store, radius: opts.Radius, grid: grid}, nil
}

// taskRows is how many rows a worker hashes between looks at the context.
const taskRows = 1024

// fill builds the table for the given number of hashes, where none means a scan.
func (ix *Index) fill(ctx context.Context, hashes int, variant Variant) error {
	s := ix.store
	if hashes == 0 {
		ix.grid, ix.plan = grid{}, Plan{Scan: true, Memory: s.Bytes()}
		return ctx.Err()
	}
	around := ix.grid.around(hashes)
	ix.plan = Plan{Hashes: hashes, Cells: len(around), Memory: s.Bytes() + tableBytes(s, len(around), variant)}
	written := []uint64{0}
	if ix.probed = around; variant == WriteCells {
		written, ix.probed = around, written
	}
	homes := memory.Make[uint64](s.Rows)
	err := parallel.Blocks(ctx, s.Workers, s.Rows, taskRows, func(_, lo, hi int) {
		framed := make([]float32, s.Dim)
		for row := lo; row < hi; row++ {
			s.Apply(framed, s.Row(row))
			homes[row] = ix.grid.home(framed, hashes)
		}
	})
	if err != nil {
		return err
	}
	ix.tables, err = buckets.Build(ctx, 1, s.Rows, len(written), s.Workers, func(dst []uint64, _, first int) {
		row, cell := first/len(written), first%len(written)
		for i := range dst {
			dst[i] = cellHash(homes[row] + written[cell])
			if cell++; cell == len(written) {
				row, cell = row+1, 0
			}
		}
	})
	return err
}

// Len returns the number of vectors.
func (ix *Index) Len() int { return ix.store.Rows }

// Plan returns what Build chose.
func (ix *Index) Plan() Plan { return ix.plan }

// Within appends to dst every vector within the radius of the query, by distance
// and then ID. On an error it returns dst as it was.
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
	Probes     int // cells looked in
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
	if !ix.plan.Scan {
		home := ix.grid.home(q.Framed, ix.plan.Hashes)
		for _, step := range ix.probed {
			q.Aim(ix.tables, 0, cellHash(home+step))
		}
	}
	q.Gather(ix.tables, ix.radius)
	return q, nil
}
