package lp

import (
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/buckets"
	"github.com/coverlsh/coverlsh/index/internal/draw"
	"github.com/coverlsh/coverlsh/index/internal/floats"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/tune"
	"github.com/coverlsh/coverlsh/index/internal/vectors"
)

// A Plan is how an index answers queries.
type Plan struct {
	// Scan means that there is no table, because hashing would prune too little at
	// this radius, dimension and budget.
	Scan   bool
	Hashes int   // k
	Cells  int   // 3^k
	Memory int64 // a bound on the bytes that the index holds
}

// String describes the plan in one line, for people.
func (p Plan) String() string {
	return tune.Describe(p.Scan, p.Memory, fmt.Sprintf("%d hashes, %d cells", p.Hashes, p.Cells))
}

func tableBytes(s *vectors.Store, cells int, variant Variant) int64 {
	bytes := floats.MatrixBytes(s.Dim, maxHashes) + 8*int64(cells)
	if variant == WriteCells {
		return bytes + buckets.Bytes(1, s.Rows*cells)
	}
	return bytes + buckets.Bytes(1, s.Rows)
}

// choose returns the quickest number of hashes that fits the budget, or 0 to scan.
// Either variant pays for its cells once a vector: to write them counts as if the
// build were paid off by writeQueries queries a vector.
func (ix *Index) choose(opts Options) (best int) {
	const writeQueries = 16
	s := ix.store
	candidates := ix.sampleCandidates(opts.Seed)
	// Hashing must promise half the time of a scan: so many candidates leave the
	// caches, and cost more than CandidateCost.
	least, cells := s.ScanCost()/2, 1
	for hashes := 1; hashes <= maxHashes; hashes++ {
		cells *= 3
		visits := float64(cells)
		if opts.Variant == WriteCells {
			if visits /= writeQueries; s.Rows > setup.MaxRows/cells {
				break
			}
		}
		if tableBytes(s, cells, opts.Variant) > s.Room {
			break
		}
		cost := vectors.ProjectionCost(s.Dim, maxHashes) + visits*tune.ProbeCost + candidates[hashes-1]*(tune.PostingCost+s.CandidateCost())
		if cost < least {
			best, least = hashes, cost
		}
	}
	return best
}

// sampleCandidates estimates the candidates a query for 1 to maxHashes hashes.
func (ix *Index) sampleCandidates(seed uint64) (candidates [maxHashes]float64) {
	s, random := ix.store, draw.Stream(seed, draw.Samples)
	framed := make([]float32, s.Dim)
	cellsOf := func(row uint32) [maxHashes]int32 {
		s.Apply(framed, s.Row(int(row)))
		return ix.grid.cells(framed)
	}
	queries, rows := draw.Rows(random, s.Rows, tune.SampleQueries), draw.Rows(random, s.Rows, tune.SampleRows)
	homes := make([][maxHashes]int32, len(queries))
	for i, row := range queries {
		homes[i] = cellsOf(row)
	}
	weight := float64(s.Rows) / float64(len(queries)*len(rows))
	for _, row := range rows {
		cells := cellsOf(row)
		for i := range homes {
			for j := 0; j < maxHashes && queries[i] != row && adjacent(homes[i][j], cells[j]); j++ {
				candidates[j] += weight
			}
		}
	}
	return candidates
}

func adjacent(a, b int32) bool { return uint32(a-b+1) <= 2 }
