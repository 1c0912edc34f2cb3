package bitsample

import (
	"fmt"
	"math/bits"

	"github.com/coverlsh/coverlsh/index/internal/buckets"
	"github.com/coverlsh/coverlsh/index/internal/draw"
	"github.com/coverlsh/coverlsh/index/internal/hamming"
	"github.com/coverlsh/coverlsh/index/internal/tune"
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
	return tune.Describe(p.Scan, p.Memory, fmt.Sprintf("%d tables of %d bits, recall %.3f", p.Tables, p.Hashes, p.Recall))
}

// newPlan tries each k in turn. A larger one needs more tables and gives fewer
// candidates, so the search ends at the budget.
func newPlan(s *hamming.Store, opts Options) Plan {
	best, least := Plan{Scan: true, Recall: 1, Memory: s.Bytes()}, s.ScanCost()
	var shells []shell
	if opts.Factor == 0 {
		shells = sampleShells(s, opts)
	}
	for hashes := 1; hashes <= s.Bits-opts.Radius; hashes += 1 + hashes/exactHashes {
		near := tune.Avoids(s.Bits, opts.Radius, hashes)
		tables := tune.Tables(near, opts.Recall)
		bytes := buckets.Bytes(tables, s.Rows) + 8*int64(tables*s.Words+opts.Radius+1)
		if tables > tune.MaxTables || bytes > s.Room {
			break
		}
		plan := Plan{Tables: tables, Hashes: hashes, Recall: tune.Found(near, tables), Memory: s.Bytes() + bytes}
		if opts.Factor == 0 {
			if cost := plan.cost(s, shells); cost < least {
				best, least = plan, cost
			}
			continue
		}
		if best = plan; float64(s.Rows)*tune.Avoids(s.Bits, reach(s.Bits, opts.Radius, opts.Factor)+1, hashes) <= 1 {
			break
		}
	}
	return best
}

// Past exactHashes bits a table, the search takes longer steps, of about 0.4%.
const exactHashes = 256

// A shell is how many codes to expect at one distance from a query, and how many
// of them pass the table's filter.
type shell struct {
	distance       int
	codes, passing float64
}

func sampleShells(s *hamming.Store, opts Options) (shells []shell) {
	random := draw.Stream(opts.Seed, draw.Samples)
	queries, rows := draw.Rows(random, s.Rows, tune.SampleQueries), draw.Rows(random, s.Rows, tune.SampleRows)
	sample, sampleFolds := make([]uint64, 0, len(rows)*s.Words), make([]uint32, len(rows))
	for i, row := range rows {
		sample, sampleFolds[i] = append(sample, s.Row(int(row))...), fold(s.Row(int(row)))
	}
	counts, distances := make([]struct{ all, passing int }, s.Bits+1), make([]uint32, len(rows))
	for _, query := range queries {
		kernels.Distances(distances, s.Row(int(query)), sample)
		queryFold := fold(s.Row(int(query)))
		for i, distance := range distances {
			if rows[i] == query {
				continue
			}
			counts[distance].all++
			if !folds(opts.Radius) || bits.OnesCount32(queryFold^sampleFolds[i]) <= opts.Radius {
				counts[distance].passing++
			}
		}
	}
	weight := float64(s.Rows) / float64(len(queries)*len(rows))
	for distance, count := range counts {
		if count.all > 0 {
			shells = append(shells, shell{distance, weight * float64(count.all), weight * float64(count.passing)})
		}
	}
	return shells
}

// cost is a query's rough time in nanoseconds.
func (p Plan) cost(s *hamming.Store, shells []shell) float64 {
	cost := float64(p.Tables) * (tune.ProbeCost + float64(s.Words))
	for _, shell := range shells {
		collision := tune.Avoids(s.Bits, shell.distance, p.Hashes)
		cost += float64(p.Tables)*collision*(shell.codes*tune.FilterCost+shell.passing*tune.PostingCost) +
			tune.Found(collision, p.Tables)*shell.passing*s.CandidateCost()
	}
	return cost
}
