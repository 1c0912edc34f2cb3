package bitsample

import (
	"fmt"
	"math/bits"

	"github.com/coverlsh/coverlsh/index/internal/lsh/codestore"
	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/kernels"
)

// A Plan is how an index answers queries.
type Plan struct {
	// Scan means that there are no tables, because comparing every code is quicker,
	// or is all that the recall or the budget allows.
	Scan   bool
	Tables int // L
	Hashes int // k: the bits that a table samples
	// Recall is the chance of finding a code at the radius.
	Recall float64
	Memory int64 // a bound on the bytes that the index holds
}

// String describes the plan in one line, for people.
func (p Plan) String() string {
	return sizing.Describe(p.Scan, p.Memory, fmt.Sprintf("%d tables of %d bits, recall %.3f", p.Tables, p.Hashes, p.Recall))
}

// newPlan tries each k in turn. A larger one needs more tables and gives fewer
// candidates, so the search ends at the budget, if not before.
func newPlan(s *codestore.Store, factor float64) Plan {
	best, least := Plan{Scan: true, Recall: 1, Memory: s.Bytes()}, s.ScanCost()
	var shells []shell
	if factor == 0 {
		shells = sampleShells(s)
	}
	for hashes := 1; hashes <= s.Bits-s.Radius; hashes += 1 + hashes/exactHashes {
		near := sizing.Avoids(s.Bits, s.Radius, hashes)
		tables := sizing.Tables(near, s.Recall)
		bytes := filter(s.Radius).Bytes(tables, s.Rows) + 8*int64(tables*s.Words+s.Radius+1)
		if tables > sizing.MaxTables || bytes > s.Room {
			break
		}
		plan := Plan{Tables: tables, Hashes: hashes, Recall: sizing.Found(near, tables), Memory: s.Bytes() + bytes}
		if factor == 0 {
			if plan.cost(s, nil) >= least {
				break // its lookups alone take longer
			}
			if cost := plan.cost(s, shells); cost < least {
				best, least = plan, cost
			}
			continue
		}
		if best = plan; float64(s.Rows)*sizing.Avoids(s.Bits, rules.Reach(s.Bits, s.Radius, factor)+1, hashes) <= 1 {
			break
		}
	}
	return best
}

// Past exactHashes bits a table, the search takes longer steps, of about 0.4%.
const exactHashes = 256

// A shell is how many codes to expect near one distance from a query, and how many
// of them pass the table's filter.
type shell struct {
	distance       int
	codes, passing float64
}

const (
	// sampleWords bounds the memory and time of a sample of wide codes.
	sampleWords = 1 << 19
	// A shell's distance keeps this many leading bits, which bounds their number.
	shellBits = 7
)

func sampleShells(s *codestore.Store) (shells []shell) {
	sample := sizing.NewSample(s.Seed, s.Rows, sampleWords/s.Words)
	codes, sampleFolds := make([]uint64, 0, len(sample.Rows)*s.Words), make([]uint32, len(sample.Rows))
	for i, row := range sample.Rows {
		codes, sampleFolds[i] = append(codes, s.Row(int(row))...), fold(s.Row(int(row)))
	}
	counts, distances := make([]struct{ all, passing int }, s.Bits+1), make([]uint32, len(sample.Rows))
	for _, query := range sample.Queries {
		kernels.Distances(distances, s.Row(int(query)), codes)
		queryFold := fold(s.Row(int(query)))
		for i, distance := range distances {
			if sample.Rows[i] == query {
				continue
			}
			dropped := max(bits.Len32(distance)-shellBits, 0)
			count := &counts[distance>>dropped<<dropped]
			count.all++
			if !folds(s.Radius) || bits.OnesCount32(queryFold^sampleFolds[i]) <= s.Radius {
				count.passing++
			}
		}
	}
	for distance, count := range counts {
		if count.all > 0 {
			shells = append(shells, shell{distance, sample.Weight * float64(count.all), sample.Weight * float64(count.passing)})
		}
	}
	return shells
}

// cost is a query's rough time in nanoseconds.
func (p Plan) cost(s *codestore.Store, shells []shell) float64 {
	cost := float64(p.Tables * (sizing.ProbeCost + s.Words))
	for _, shell := range shells {
		collision := sizing.Avoids(s.Bits, shell.distance, p.Hashes)
		if collision == 0 {
			break // and so for all that are further
		}
		reading := float64(shell.codes*sizing.FilterCost) + float64(shell.passing*sizing.PostingCost)
		cost += float64(float64(p.Tables)*collision*reading) + float64(sizing.Found(collision, p.Tables)*shell.passing*s.CandidateCost())
	}
	return cost
}
