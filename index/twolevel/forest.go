package twolevel

import (
	"context"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/lsh/floats"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
)

// A space is the items to index, as points of the cube [−1, 1]^dim, and what is
// asked of their index.
type space struct {
	store interface {
		Bytes() int64
		ScanCost() float64
		CandidateCost() float64
	}
	embed              func(dst []float32, row int)
	rows, dim, workers int
	room               int64
	radius, recall     float64
	seed               uint64
}

// A forest is the tables over a space.
type forest struct {
	plan       Plan
	dim        int
	views      []*floats.Matrix // one for each viewTables partitions
	partitions []*partition
	tables     *hashtables.Tables // nil for a scan
	hashers    sync.Pool
}

// A hasher is the scratch space to hash one item.
type hasher struct {
	ruler
	embedded []float32
	point    point
	hashes   []uint64
}

func newForest(ctx context.Context, s *space) (*forest, error) {
	f, err := planForest(ctx, s)
	if err != nil || f.plan.Scan {
		return f, err
	}
	f.tables, err = hashtables.BuildStaged(ctx, len(f.partitions), s.rows, s.workers, func(_ int, dst []uint64, first, row int) {
		h := f.hasher()
		s.embed(h.embedded, row)
		for i := range dst {
			dst[i] = f.hashes(h, first+i, i == 0, 0)[0]
		}
		f.hashers.Put(h)
	})
	return f, err
}

func (f *forest) hasher() *hasher {
	if h, ok := f.hashers.Get().(*hasher); ok {
		return h
	}
	return &hasher{embedded: make([]float32, f.dim)}
}

// hashes is partition.hashes for the embedded item, in tables taken in order.
func (f *forest) hashes(h *hasher, table int, first bool, reach int) []uint64 {
	if first || table%viewTables == 0 {
		f.views[table/viewTables].Project(h.point[:], h.embedded, 0)
		h.set(&h.point)
	}
	h.hashes = f.partitions[table].hashes(h.hashes[:0], &h.point, &h.ruler, reach)
	return h.hashes
}

// aim adds the lookups for the query that embed writes, and returns their tables.
func (f *forest) aim(g *hashtables.Gatherer, embed func(dst []float32)) *hashtables.Tables {
	if f.plan.Scan {
		return nil
	}
	h := f.hasher()
	defer f.hashers.Put(h)
	embed(h.embedded)
	for table := range f.partitions {
		for _, hash := range f.hashes(h, table, table == 0, 1) {
			g.Aim(f.tables, table, hash)
		}
	}
	return f.tables
}
