package hashtables

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// Table i groups the rows by their remainder modulo i+1, so table 0 has one
// bucket, which is longer than a batch.
func remainder(table, row int) uint64 { return splitmix.Mix(uint64(row%(table+1)) + 1) }

func drain(g *Gatherer) (all []uint32) {
	for rows := range g.Batches(100) {
		all = append(all, rows...)
	}
	slices.Sort(all)
	return all
}

func TestGatherReturnsEachRowOnce(t *testing.T) {
	const tables, rows = 13, 5000
	built, err := BuildStaged(t.Context(), tables, rows, 3, func(_ int, dst []uint64, first, row int) {
		for i := range dst {
			dst[i] = remainder(first+i, row)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	if got := 4 * int64(len(built.set.Arena)+len(built.set.Directory)); got > Bytes(tables, rows) || got < Bytes(tables, rows)*99/100 {
		t.Errorf("%d bytes, but %d were predicted", got, Bytes(tables, rows))
	}
	backendtest.Each(t, func(t *testing.T) {
		var g Gatherer
		for first := range tables {
			g.Start(rows)
			for table := first; table < tables; table++ {
				g.Aim(built, table, remainder(table, 77))
			}
			g.Locate(built)
			var want []uint32
			for row := range rows {
				for table := first; table < tables; table++ {
					if (row-77)%(table+1) == 0 {
						want = append(want, uint32(row))
						break
					}
				}
			}
			if got := drain(&g); !slices.Equal(got, want) || g.Stats != (Stats{Probes: tables - first, Candidates: len(want)}) {
				t.Fatalf("from table %d: %d rows and %+v, want %d rows", first, len(got), g.Stats, len(want))
			}
		}
	})
}

func TestCopiesShareARow(t *testing.T) {
	built, err := Build(t.Context(), Equal, 1, 100, 3, 1, func(dst []uint64, _, first int) {
		for i := range dst {
			dst[i] = splitmix.Mix(uint64((first+i)/3 + (first+i)%3))
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	var g Gatherer
	g.Start(100)
	g.Aim(built, 0, splitmix.Mix(50))
	g.Locate(built)
	if got := drain(&g); !slices.Equal(got, []uint32{48, 49, 50}) {
		t.Errorf("got rows %v", got)
	}
}

func TestCancellingStopsAStagedBuild(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := BuildStaged(ctx, 8, 1000, 1, func(_ int, _ []uint64, first, _ int) {
		if first == 6 {
			cancel()
		}
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
