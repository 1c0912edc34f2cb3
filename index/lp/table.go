package lp

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/lsh/floats"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A cellTable finds the vectors in a query's cell and its neighbours.
type cellTable struct {
	grid   *grid
	hashes int
	// What to add to the number of a vector's cell for each cell to write it in, and
	// to a query's for each to look in. One list has them all, and the other only 0.
	written, probed []uint64
	tables          *hashtables.Tables
}

func tableBytes(s *vectorstore.Store, cells int, variant Variant) int64 {
	bytes := floats.MatrixBytes(s.Dim, maxHashes) + 8*int64(cells+1)
	if variant == WriteCells {
		return bytes + hashtables.Bytes(1, s.Rows*cells)
	}
	return bytes + hashtables.Bytes(1, s.Rows)
}

// taskRows is how many rows a worker hashes between looks at the context.
const taskRows = 1024

func newCellTable(ctx context.Context, s *vectorstore.Store, g *grid, hashes int, variant Variant) (*cellTable, error) {
	t := &cellTable{grid: g, hashes: hashes, written: []uint64{0}, probed: g.around(hashes)}
	if variant == WriteCells {
		t.written, t.probed = t.probed, t.written
	}
	homes := memory.Make[uint64](s.Rows)
	err := parallel.Blocks(ctx, s.Workers, s.Rows, taskRows, func(_, lo, hi int) {
		framed := make([]float32, s.Dim)
		for row := lo; row < hi; row++ {
			s.Apply(framed, s.Row(row))
			homes[row] = g.home(framed, hashes)
		}
	})
	if err != nil {
		return nil, err
	}
	written := t.written
	t.tables, err = hashtables.Build(ctx, hashtables.Equal, 1, s.Rows, len(written), s.Workers, func(dst []uint64, _, first int) {
		row, cell := first/len(written), first%len(written)
		for i := range dst {
			dst[i] = splitmix.Mix(homes[row] + written[cell])
			if cell++; cell == len(written) {
				row, cell = row+1, 0
			}
		}
	})
	return t, err
}

// Aim makes t a vectorstore.Scheme. A nil t scans.
func (t *cellTable) Aim(q *vectorstore.Search) *hashtables.Tables {
	if t == nil {
		return nil
	}
	home := t.grid.home(q.Framed, t.hashes)
	for _, step := range t.probed {
		q.Aim(t.tables, 0, splitmix.Mix(home+step))
	}
	return t.tables
}
