package lp

import (
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A Plan is how an index answers queries.
type Plan struct {
	// Scan means that a query reads every vector, because nothing would prune enough at
	// this radius, dimension and budget.
	Scan   bool
	Hashes int   // k: the directions that cut space into cells
	Cells  int   // 3^k: those around a vector
	Memory int64 // a bound on the bytes that the index holds
	// Bounds means that there are no hashes, and that lower bounds on the Euclidean distance
	// rule out vectors, as in package cosine.
	Bounds bool
}

// String describes the plan in one line, for people.
func (p Plan) String() string {
	if p.Bounds {
		return sizing.Describe(false, p.Memory, "lower bounds")
	}
	return sizing.Describe(p.Scan, p.Memory, fmt.Sprintf("%d hashes, %d cells", p.Hashes, p.Cells))
}

// chooseHashes returns the quickest number that fits the budget, or 0 to scan, and the time
// that another plan has to beat. Either variant pays for its cells once a vector: to write
// them counts as if the build were paid off by writeQueries queries a vector.
func chooseHashes(s *vectorstore.Store, g *grid, variant Variant) (best int, least float64) {
	const writeQueries = 16
	candidates := sampleCandidates(s, g)
	// Hashing must promise half the time of a scan: so many candidates leave the
	// caches, and cost more than CandidateCost.
	least, cells := s.ScanCost()/2, 1
	for hashes := 1; hashes <= maxHashes; hashes++ {
		cells *= 3
		visits := float64(cells)
		if variant == WriteCells {
			if visits /= writeQueries; s.Rows > rules.MaxRows/cells {
				break
			}
		}
		if tableBytes(s, cells, variant) > s.Room {
			break
		}
		cost := vectorstore.ProjectionCost(s.Dim, maxHashes) + float64(visits*sizing.ProbeCost) + float64(candidates[hashes-1]*(sizing.PostingCost+s.CandidateCost()))
		if cost < least {
			best, least = hashes, cost
		}
	}
	return best, least
}

// sampleCandidates estimates the candidates a query for 1 to maxHashes hashes.
func sampleCandidates(s *vectorstore.Store, g *grid) (candidates [maxHashes]float64) {
	framed := make([]float32, s.Dim)
	cellsOf := func(row uint32) [maxHashes]int32 {
		s.Apply(framed, s.Row(int(row)))
		return g.cells(framed)
	}
	sample := sizing.NewSample(s.Seed, s.Rows, sizing.SampleRows)
	homes := make([][maxHashes]int32, len(sample.Queries))
	for i, row := range sample.Queries {
		homes[i] = cellsOf(row)
	}
	for _, row := range sample.Rows {
		cells := cellsOf(row)
		for i := range homes {
			for j := 0; j < maxHashes && sample.Queries[i] != row && adjacent(homes[i][j], cells[j]); j++ {
				candidates[j] += sample.Weight
			}
		}
	}
	return candidates
}

func adjacent(a, b int32) bool { return uint32(a-b+1) <= 2 }
